// Waiting for a condition: tmdb_retry, its deadlines, and or_else.
#include "core/Blocks.h"
#include "core/Watch.h"
#include "core/logs/Logs.h"
#include "core/state/Place.h"
#include "support/Report.h"
#include "support/System.h"
#include "tmdb/tmdb.h"

#include <string.h>

using namespace tmdb;

/// The innermost open block in which or_else runs an alternative other than its
/// last, or null. <tmdb/tmdb.hpp> gives such blocks the name that this looks
/// for.
static const Scope *findAlternative(const Thread &T) {
  for (size_t I = T.Nested.Size; I--;)
    if (!strcmp(T.Nested[I].Source->Name.get(), "tmdb::or_else"))
      return &T.Nested[I];
  return nullptr;
}

static Thread &threadThatRetries(const char *Caller) {
  if (!inTransaction() || currentThread().InUndoAction)
    fatal("%s was called outside a transaction", Caller);
  return currentThread();
}

/// Inside or_else, cancels the current alternative so that the next one runs.
/// Otherwise undoes the whole transaction, and sleeps.
[[noreturn]] static void retryOrGoOn(Thread &T, const char *Caller) {
  // A cancel keeps the alternative's reads in the log. So if the later
  // alternatives retry too, a change to those reads also ends the sleep.
  if (const Scope *Alternative = findAlternative(T)) {
    checkRevocable(T, *Alternative, Caller, Place(Alternative->Source).Text);
    cancelAndResume(T, *Alternative, nullptr);
  }
  const Block *Outermost = T.Outermost.Source;
  if (isIrrevocable(T))
    fatal("%s cannot undo the block at %s, which is irrevocable", Caller,
          Place(Outermost).Text);
  if (readLog(T).empty() && longestSleep(T) == UINT64_MAX)
    fatal("%s would sleep for ever: the block at %s has read no shared memory",
          Caller, Place(Outermost).Text);
  retryAfterChange(T);
}

void tmdb_retry() {
  retryOrGoOn(threadThatRetries("tmdb_retry"), "tmdb_retry");
}

using Nanoseconds = __int128;
static constexpr Nanoseconds Second = 1'000'000'000;

static Nanoseconds nanosecondsIn(const timespec &Time) {
  return Time.tv_sec * Second + Time.tv_nsec;
}

/// This reads the clock as the program would, without OwnCalls, so that a tool
/// can supply the time.
static Nanoseconds now(clockid_t Clock) {
  timespec Time = {};
  if (clock_gettime(Clock, &Time))
    fatal("tmdb_retry_until cannot read clock %d", Clock);
  return nanosecondsIn(Time);
}

static void retryIfTimeIsLeft(Thread &T, const char *Caller, Nanoseconds Left) {
  if (Left <= 0)
    return;
  constexpr Nanoseconds Day = 24 * 3600 * Second;
  limitSleep(T, static_cast<uint64_t>(std::min(Left, Day)) / 1000 + 1);
  retryOrGoOn(T, Caller);
}

void tmdb_retry_until(int Clock, int64_t Seconds, long Fraction) {
  Thread &T = threadThatRetries("tmdb_retry_until");
  const Nanoseconds Left = nanosecondsIn({Seconds, Fraction}) - now(Clock);
  // The sleep is measured on the monotonic clock. Any other clock may be set
  // meanwhile, so look at that one again at least every second.
  retryIfTimeIsLeft(T, "tmdb_retry_until",
                    Clock == CLOCK_MONOTONIC ? Left : std::min(Left, Second));
}

/// The thread's latest transaction that called tmdb_retry_for, and the time of
/// its first call.
static constinit thread_local uint64_t TimedTransaction = 0;
static constinit thread_local Nanoseconds TimeoutStart = 0;

void tmdb_retry_for(int64_t Timeout) {
  Thread &T = threadThatRetries("tmdb_retry_for");
  const Nanoseconds Now = now(CLOCK_MONOTONIC);
  if (const uint64_t Number = T.Begun - BegunBetweenAttempts;
      TimedTransaction != Number) {
    TimedTransaction = Number;
    TimeoutStart = Now;
  }
  retryIfTimeIsLeft(T, "tmdb_retry_for", TimeoutStart + Timeout - Now);
}
