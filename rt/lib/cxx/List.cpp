// The links of libstdc++'s list: a ring that runs through the list's own head.
#include "lib/Library.h"

using namespace tmdb;

namespace {
struct Link {
  Link *Next;
  Link *Previous;
};
} // namespace

static void join(Link *First, Link *Second) {
  writeShared(First->Next, Second);
  writeShared(Second->Previous, First);
}

/// Moves a ring from the head From to Head. Ends is a copy of From's old links.
static void moveRing(Link *Head, const Link *From, Link Ends) {
  if (Ends.Next == From)
    return join(Head, Head);
  join(Head, Ends.Next);
  join(Ends.Previous, Head);
}

TMDB_EXPORT void
__tmdb_lib__ZNSt8__detail15_List_node_base7_M_hookEPS0_(Link *New,
                                                        Link *Before) {
  join(readShared(Before->Previous), New);
  join(New, Before);
}

TMDB_EXPORT void
__tmdb_lib__ZNSt8__detail15_List_node_base9_M_unhookEv(Link *Old) {
  join(readShared(Old->Previous), readShared(Old->Next));
}

TMDB_EXPORT void
__tmdb_lib__ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_(Link *Before,
                                                                Link *Begin,
                                                                Link *End) {
  if (Before == End || Begin == End)
    return;
  Link *Last = readShared(End->Previous);
  join(readShared(Begin->Previous), End);
  join(readShared(Before->Previous), Begin);
  join(Last, Before);
}

TMDB_EXPORT void
__tmdb_lib__ZNSt8__detail15_List_node_base10_M_reverseEv(Link *Head) {
  Link *Current = Head;
  do {
    const Link Old = readShared(*Current);
    writeShared(*Current, {Old.Previous, Old.Next});
    Current = Old.Next;
  } while (Current != Head);
}

TMDB_EXPORT void
__tmdb_lib__ZNSt8__detail15_List_node_base4swapERS0_S1_(Link *First,
                                                        Link *Second) {
  const Link FirstEnds = readShared(*First);
  const Link SecondEnds = readShared(*Second);
  moveRing(First, Second, SecondEnds);
  moveRing(Second, First, FirstEnds);
}
