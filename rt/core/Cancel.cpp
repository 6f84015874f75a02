// Which block a cancel undoes, and whether it can.
#include "core/Buffers.h"
#include "core/Exits.h"
#include "core/Place.h"
#include "core/Transaction.h"
#include "itm/Codes.h"
#include "support/Report.h"

#include <algorithm>

namespace tmdb {

static const Scope *findCancelTarget(Thread &T, bool Outer) {
  const Block &Outermost = *T.Outermost.Source;
  if (!Outer)
    return T.Nested.Size || mayCancel(Outermost) ? &innermostScope(T) : nullptr;
  if (mayCancel(Outermost) && (Outermost.Flags & BlockOuter))
    return &T.Outermost;
  for (size_t I = 0; I != T.Nested.Size; ++I)
    if (T.Nested[I].Source->Flags & BlockOuter)
      return &T.Nested[I];
  return nullptr;
}

const Scope *oldestRevocableScope(Thread &T) {
  if (!isIrrevocable(T))
    return &T.Outermost;
  const std::span<Scope> Open = entries(T.Nested);
  const auto Found = std::ranges::lower_bound(Open, T.IrrevocableDepth, {},
                                              &Scope::OuterDepth);
  return Found == Open.end() ? nullptr : &*Found;
}

void checkRevocable(const Thread &T, const Scope &Target, const char *What,
                    const char *Where) {
  if (Target.OuterDepth >= T.IrrevocableDepth)
    return;
  const Site *At = T.IrrevocableSite;
  if (!At)
    fatal("%s at %s cannot undo the irrevocable block at %s", What, Where,
          Place(T.IrrevocableBlock).Text);
  const char *Detail = At->Detail.get();
  fatal("%s at %s cannot undo the irrevocable operation at %s (%s); a "
        "function that is called there can be undone if it is declared "
        "transaction_safe and compiled with tmdb",
        What, Where, Place(At).Text,
        *Detail ? Detail : "a call of a function that has no clone");
}

} // namespace tmdb

using namespace tmdb;

void __tmdb_cancel(bool Outer, const Site *Site) {
  Thread &T = currentThread();
  const Scope *Target = findCancelTarget(T, Outer);
  if (!Target)
    fatal("the cancel at %s is not inside %s block", Place(Site).Text,
          Outer ? "an [[outer]]" : "an atomic");
  if (T.IrrevocableDepth)
    checkRevocable(T, *Target, "the cancel", Place(Site).Text);
  const Scope Cancelled = cancelScope(T, *Target, Site);
  unlinkFrameOf(Cancelled);
  __tmdb_resume(Cancelled.Source->Flags & BlockFromItm ? itm::Cancelled : 0,
                &Cancelled.Resume);
}
