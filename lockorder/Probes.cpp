// The probes that give locks their names, say which of the program's calls is
// running library code, and end the lives of locks. The probes around an
// operation are in FastPaths.cpp.
#include "core/Seam.h"
#include "lockorder/Locks.h"
#include "lockorder/Operations.h"

#include <iterator>
#include <utility>

using namespace tmdb;
using namespace tmdb::lockorder;

/// Gives the thread its record, and calls Probe again. It is out of line so
/// that the probe saves no registers for a thread that has a record.
template <auto Probe, typename... Arguments>
[[gnu::cold, gnu::noinline]] static auto attachAndRepeat(Arguments... Given) {
  if (!isWatching())
    return decltype(Probe(Given...))();
  self();
  return Probe(Given...);
}

void __tmdb_lock_mention(const void *Object, const Site *Site, int64_t Index) {
  ThreadState *T = OwnState;
  if (!T)
    return attachAndRepeat<__tmdb_lock_mention>(Object, Site, Index);
  T->Mentions[T->MentionCount++ % std::size(T->Mentions)] = {addressOf(Object),
                                                             Site, Index};
}

const Site *__tmdb_lock_set_caller(const Site *Site) {
  ThreadState *T = OwnState;
  if (!T)
    return attachAndRepeat<__tmdb_lock_set_caller>(Site);
  T->WaitedInCall = nullptr;
  return std::exchange(T->Caller, Site);
}

void __tmdb_lock_forget(const void *Begin, size_t Size) {
  if (isWatching())
    forgetLocks(addressOf(Begin), Size);
}

void __tmdb_lock_forget_block(void *Block) {
  if (Block && isWatching())
    forgetLocks(addressOf(Block), sizeOfBlock(Block));
}
