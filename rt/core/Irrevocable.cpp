// Remembers the places that have had their warning.
#include "core/Irrevocable.h"

#include "core/state/Place.h"
#include "platform/Atomic.h"
#include "support/Report.h"

namespace tmdb {

/// Past this many places, more warnings would only be noise.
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

void warnIfAtomic(const abi::Block &Outermost, const abi::Site *At) {
  if ((Outermost.Flags & (abi::BlockRelaxed | abi::BlockFromItm)) ||
      !isFirstTime(At ? static_cast<const void *>(At) : &Outermost))
    return;
  const char *Detail = At ? At->Detail.get() : "";
  printLine(
      "tmdb: warning: the atomic block at %s becomes irrevocable at %s (%s), "
      "and runs alone; if that is meant, use a relaxed block",
      Place(&Outermost).Text, Place(At).Text,
      *Detail ? Detail : "an operation that cannot be undone");
}

} // namespace tmdb
