// The waiting part of quiescence.
#include "core/Quiescence.h"

namespace tmdb {

void waitToReach(Thread &T, Thread &Other, Word Time) {
  const WaitNotice Notice(T, {WaitKind::Quiescence, 0, &Other});
  waitUntil(Other.Sleepers, [&] { return hasReached(Other, Time); });
}

} // namespace tmdb
