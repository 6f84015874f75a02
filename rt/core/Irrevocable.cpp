// Makes a transaction irrevocable, and warns when that happens to an atomic
// block.
#include "core/Irrevocable.h"

#include "core/Blocks.h"
#include "core/CommitPoint.h"
#include "core/logs/Logs.h"
#include "core/state/Place.h"
#include "support/Report.h"

namespace tmdb {

/// The sites and blocks that have had their warning. Once the table is full,
/// there are no more warnings, since they would only be noise.
static constinit Atomic<const void *> Warned[64] = {};

static bool isFirstTime(const void *Where) {
  // Relaxed: it only decides who prints.
  for (Atomic<const void *> &Each : Warned) {
    if (!Each.load(Relaxed) && Each.replace(nullptr, Where, Relaxed))
      return true;
    if (Each.load(Relaxed) == Where)
      break;
  }
  return false;
}

/// An atomic block should never have to become irrevocable, so the user is
/// told, once for each place. A stand-in's site has a description but no place
/// (lib/Reasons.h), so for those the user is told once for each block.
[[gnu::cold]] static void warnIfAtomic(const Block &Outermost, const Site *At) {
  const bool HasPlace = At && *At->File.get();
  if ((Outermost.Flags & (BlockRelaxed | BlockFromItm)) ||
      !isFirstTime(HasPlace ? static_cast<const void *>(At) : &Outermost))
    return;
  const char *Detail = At ? At->Detail.get() : "";
  printLine(
      "tmdb: warning: the atomic block at %s becomes irrevocable%s%s (%s), "
      "and runs alone; if that is meant, use a relaxed block",
      Place(&Outermost).Text, HasPlace ? " at " : "",
      HasPlace ? Place(At).Text : "",
      *Detail ? Detail : "an operation that cannot be undone");
}

void becomeIrrevocable(Thread &T, const Site *At, const Block *Whole) {
  if (!isIrrevocable(T))
    warnIfAtomic(*T.Outermost.Source, At);
  if (!isSerial(T))
    retry(T, {.Cause = AbortCause::Irrevocable, .Source = At});
  passCommitPoint(T, /*Commits=*/false);
  const Scope *Oldest = oldestRevocableScope(T);
  T.IrrevocableDepth = T.Depth;
  T.IrrevocableSite = At;
  T.IrrevocableBlock = Whole;
  // From now on the logs miss some of what the attempt does, and the shortcuts
  // assume that they are complete.
  T.PathTaken = Path::General;
  disableInlineBarriers(T);
  if (!Oldest)
    return;
  finalizeActions(T, Oldest->ActionMark);
  prepareForUninstrumented();
}

} // namespace tmdb

using namespace tmdb;

void __tmdb_become_irrevocable(const Site *Site) {
  Thread &T = currentThread();
  becomeIrrevocable(T, Site, T.Outermost.Source);
}
