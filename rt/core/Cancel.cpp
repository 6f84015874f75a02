// Which block a cancel undoes, and whether it can.
#include "core/Blocks.h"
#include "core/Exits.h"
#include "core/state/Place.h"
#include "core/state/Transaction.h"
#include "libitm.h"
#include "support/Report.h"

namespace tmdb {

/// The innermost block that may cancel or, with Outer, the outermost one that
/// is marked [[outer]]. Null if there is none.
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

void checkRevocable(const Thread &T, const Scope &Target, const char *What,
                    const char *Where) {
  if (Target.OuterDepth >= T.IrrevocableDepth)
    return;
  const Site *At = T.IrrevocableSite;
  if (!At)
    fatal("%s at %s cannot undo the irrevocable block at %s", What, Where,
          Place(T.IrrevocableBlock).Text);
  const char *Detail = At->Detail.get();
  if (!*At->File.get() && *Detail)
    fatal("%s at %s cannot undo the irrevocable block at %s (%s)", What, Where,
          Place(T.IrrevocableBlock).Text, Detail);
  fatal("%s at %s cannot undo the irrevocable operation at %s (%s); a "
        "function that is called there can be undone if it is declared "
        "transaction_safe and compiled with tmdb",
        What, Where, Place(At).Text,
        *Detail ? Detail : "a call of a function that has no clone");
}

void cancelAndResume(Thread &T, const Scope &Target, const Site *Source) {
  const Scope Cancelled = cancelScope(T, Target, Source);
  unlinkFrameOf(Cancelled);
  const bool IsGccs = Cancelled.Source->Flags & BlockFromItm;
  __tmdb_resume(IsGccs ? a_abortTransaction | a_restoreLiveVariables : 0,
                &Cancelled.Resume);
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
  cancelAndResume(T, *Target, Site);
}
