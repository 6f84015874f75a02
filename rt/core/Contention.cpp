// Randomized back-off, with serial mode as the guarantee of progress.
#include "core/Contention.h"

#include "algorithms/Orecs.h"
#include "core/Logs.h"
#include "support/Options.h"
#include "support/Wait.h"

#include <algorithm>

namespace tmdb {

static bool isReleased(Access Where, const Thread &Owner) {
  return loadOrec(orecFor(Where)) != lockWordOf(Owner);
}

/// The caller holds no record, so the owner cannot be waiting for it.
static void waitForRelease(Thread &T, Access Where, Thread &Owner) {
  const WaitNotice Notice(T, {WaitKind::Lock, Where, &Owner});
  waitUntil(Owner.Sleepers, [&] { return isReleased(Where, Owner); });
}

bool outwaitLock(Thread &T, Access Where, Thread &Owner) {
  // A short attempt loses little by aborting, and its back-off leaves the
  // contested cache lines with one processor for a while.
  constexpr size_t AccessesWorthKeeping = 16;
  if (readLog(T).size() + undoLog(T).size() < AccessesWorthKeeping)
    return false;
  if (undoLog(T).empty()) {
    waitForRelease(T, Where, Owner);
    return true;
  }
  // The owner may be waiting for one of this attempt's locks.
  const WaitNotice Notice(T, {WaitKind::Lock, Where, &Owner});
  return spinUntil([&] { return isReleased(Where, Owner); });
}

static uint32_t nextRandom(Thread &T) {
  constexpr uint64_t Multiplier = 6364136223846793005;
  T.RandomState = T.RandomState * Multiplier + 1;
  return T.RandomState >> 32;
}

static void backOff(Thread &T) {
  constexpr uint32_t FirstWindow = 128;
  constexpr uint32_t MaxDoublings = 5;
  const uint32_t Window = FirstWindow
                          << std::min(T.Conflicts - 1, MaxDoublings);
  for (uint32_t Pauses = nextRandom(T) % Window; Pauses; --Pauses)
    relax();
}

RunMode prepareRetry(Thread &T) {
  const AbortRecord &Abort = T.LastAbort;
  if (Abort.Cause == AbortCause::Irrevocable)
    return RunMode::Irrevocable;
  if (Abort.Cause == AbortCause::Exclusive)
    return RunMode::Exclusive;
  if (Abort.Cause == AbortCause::Retry) {
    T.Conflicts = 0;
    return RunMode::Speculative;
  }
  T.Conflicts = T.Retries ? T.Conflicts + 1 : 1;
  if (Options.SerialAfter && T.Conflicts >= Options.SerialAfter)
    return RunMode::Progress;
  backOff(T);
  if (Abort.Other)
    waitForRelease(T, Abort.Where, *Abort.Other);
  return RunMode::Speculative;
}

} // namespace tmdb
