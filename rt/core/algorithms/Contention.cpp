// The contention managers, with serial mode as the guarantee of progress.
#include "core/algorithms/Contention.h"

#include "core/algorithms/Arbitration.h"
#include "core/algorithms/EmulatedHardware.h"
#include "core/algorithms/Sticky.h"
#include "core/logs/Logs.h"
#include "core/state/Orecs.h"
#include "core/state/Transaction.h"
#include "core/threads/Wait.h"
#include "support/Options.h"

#include <algorithm>

namespace tmdb {

static bool owns(const Thread &Other, Access Where) {
  return loadOrec(orecFor(Where)) == lockWordOf(Other);
}

static bool keepsWritersOut(const Thread &Other, Access Where) {
  return isReading(Other, Where) || sticky::isFavoured(Other);
}

bool isOver(const Conflict &Met) {
  return Met.Type == ConflictType::WriteRead
             ? !keepsWritersOut(*Met.Other, Met.Where)
             : !owns(*Met.Other, Met.Where);
}

[[noreturn]] static void abortFor(Thread &T, AbortCause Cause,
                                  const Conflict &Met) {
  if (T.InHardware)
    htm::loseTo(T, {Met.Where, Met.Other->Number.sample(), true}, Met.Source);
  retry(T, {Cause, Met.Type, Met.Where, Met.Source, Met.Other});
}

void giveWay(Thread &T, const Conflict &Met) {
  abortFor(T,
           Met.Type == ConflictType::ReadWrite ? AbortCause::ReadsInvalid
                                               : AbortCause::WritesInvalid,
           Met);
}

/// Whether the conflict is over, or something else needs the waiting thread's
/// attention.
static bool mayStopWaiting(const Thread &T, const Conflict &Met) {
  // Relaxed: see heedAbortRequest.
  return isOver(Met) || isAbortedByOther(T) ||
         (T.ReaderBit && sticky::isTold(T)) || T.AbortRequested.load(Relaxed);
}

// Each manager returns whether the access is worth trying again.

/// manager=backoff.
static bool outwaitIfLong(Thread &T, const Conflict &Met) {
  // A short attempt loses little by aborting, and its back-off leaves the
  // contested cache lines with one processor for a while. An attempt in
  // emulated hardware always waits, since real hardware would not notice the
  // locks of a commit that is under way.
  constexpr size_t AccessesWorthKeeping = 16;
  const size_t Locks = undoLog(T).size() + T.Locks.Size;
  if (!T.InHardware && readLog(T).size() + Locks < AccessesWorthKeeping)
    return false;
  const auto IsOver = [&] { return mayStopWaiting(T, Met); };
  // With locks, wait only briefly, since the other thread may be waiting for
  // one of them.
  if (Locks)
    return waitBriefly(IsOver);
  waitUntil(Met.Other->Sleepers, IsOver);
  return true;
}

/// manager=timeout.
static bool outwaitForAWhile(Thread &T, const Conflict &Met) {
  return waitAtMost(Options.TimeoutMicroseconds, Met.Other->Sleepers,
                    [&] { return mayStopWaiting(T, Met); });
}

/// manager=priority. It waits only for an attempt that is aborted or decided,
/// and so is about to end. Threads therefore cannot wait for each other in a
/// cycle.
static bool overrule(Thread &T, const Conflict &Met) {
  // The other's priority may be stale, which at worst picks the wrong loser.
  if (T.Priority <= Met.Other->Priority.sample() && attemptOf(*Met.Other))
    return isOver(Met);
  abortOther(T, Met);
  waitUntil(Met.Other->Sleepers,
            [&] { return mayStopWaiting(T, Met) || attemptOf(*Met.Other); });
  return true;
}

static bool manage(Thread &T, const Conflict &Met) {
  const WaitNotice Notice(T, {WaitKind::Lock, Met.Where, Met.Other});
  switch (Options.Manager) {
  case ManagerOption::Backoff:
    return outwaitIfLong(T, Met);
  case ManagerOption::Timeout:
    return outwaitForAWhile(T, Met);
  case ManagerOption::Priority:
    return overrule(T, Met);
  }
  __builtin_unreachable();
}

void contend(Thread &T, const Conflict &Met) {
  assert(Met.Other && Met.Other != &T);
  const bool TryAgain = manage(T, Met);
  heedVerdict(T, Met.Source);
  heedAbortRequest(T, Met.Source);
  if (TryAgain)
    return;
  if (Options.Manager == ManagerOption::Timeout)
    abortFor(T, AbortCause::Timeout, Met);
  giveWay(T, Met);
}

bool wantsVisibleReads(const Thread &T) {
  // Invisible reads can be overwritten whatever the reader's priority. So once
  // a transaction has lost because of its reads, it makes them visible.
  return Options.Reads == ReadsOption::Visible ||
         (conflictsInRow(T) &&
          (T.ReadsVisibly || T.LastAbort.Cause == AbortCause::ReadsInvalid));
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

/// Waits until the winner of a conflict is out of the way. An earlier attempt
/// would only lose again, and gain priority for nothing. The caller holds
/// nothing, so the winner cannot be waiting for it.
static void waitForWinner(Thread &T, Access Where, const Thread &Winner) {
  const WaitNotice Notice(T, {WaitKind::Lock, Where, &Winner});
  const Word Attempt = attemptOf(Winner);
  waitUntil(Winner.Sleepers, [&] {
    return !(owns(Winner, Where) || keepsWritersOut(Winner, Where)) ||
           attemptOf(Winner) != Attempt;
  });
}

/// Whether writers keep overwriting the many words that the transaction reads.
static bool isLosingLongRead(const Thread &T) {
  constexpr uint32_t Losses = 2;
  constexpr size_t ManyWords = 32;
  if (Options.Manager != ManagerOption::Backoff || T.Conflicts < Losses ||
      T.LastAbort.Cause != AbortCause::ReadsInvalid)
    return false;
  size_t Words = 0;
  for (const Access Entry :
       readLog(T).first(std::min(readLog(T).size(), ManyWords)))
    forEachInRun(Entry, [&](Access) { ++Words; });
  return Words >= ManyWords;
}

void recoverFromAbort(Thread &T) {
  const AbortRecord &Abort = T.LastAbort;
  // With the causes between these two, the attempt aborted itself.
  const bool WasConflict = Abort.Cause <= AbortCause::ByOther ||
                           Abort.Cause >= AbortCause::HardwareConflict;
  T.Conflicts = WasConflict ? conflictsInRow(T) + 1 : 0;
  if (!WasConflict || hasLostTooOften(T) ||
      Abort.Cause == AbortCause::HardwareCapacity || InControl.SettlesConflicts)
    return;
  if (!isLosingLongRead(T) || !sticky::tryToTakeFavour(T)) {
    events::BeforeWait(T, {WaitKind::Lock, Abort.Where, Abort.Other});
    backOff(T);
    events::AfterWait(T);
  }
  if (Abort.Other)
    waitForWinner(T, Abort.Where, *Abort.Other);
}

} // namespace tmdb
