// Converts between the run's time and the system's clocks.
#include "tools/schedule/Clock.h"

#include "support/Interpose.h"
#include "support/System.h"
#include "tools/schedule/Scheduler.h"

#include <algorithm>
#include <sys/time.h>

namespace tmdb::schedule {

static bool IsVirtual;
static Atomic<Nanoseconds> Now;
/// What the clocks read when the run began.
static Nanoseconds CalendarStart, MonotonicStart;

// Relaxed, in both: only a thread that is uncontrolled or not scheduled can
// race with these, and any recent time will do for it.
Nanoseconds now() { return Now.load(Relaxed); }
void advanceClock(Nanoseconds By) { Now.add(By, Relaxed); }

/// A time that is centuries away counts as never, which avoids overflow.
static Nanoseconds nanosecondsIn(const timespec &Time) {
  constexpr time_t Longest = time_t{1} << 33;
  return Time.tv_sec < 0          ? 0
         : Time.tv_sec >= Longest ? Never
                                  : Time.tv_sec * Second + Time.tv_nsec;
}

Nanoseconds realTime() {
  return nanosecondsIn(kernel::readClock(CLOCK_MONOTONIC));
}

static timespec asTimespec(Nanoseconds Time) {
  return {static_cast<time_t>(Time / Second), static_cast<long>(Time % Second)};
}

timespec realTimeOfDayAt(Nanoseconds Virtual) {
  return asTimespec(nanosecondsIn(kernel::readClock(CLOCK_REALTIME)) + Virtual -
                    std::min(Virtual, now()));
}

/// What the clock read when the run began. Null for a clock that stays real,
/// such as one of processor time.
static const Nanoseconds *startOf(clockid_t Clock) {
  switch (Clock) {
  case CLOCK_REALTIME:
  case CLOCK_REALTIME_COARSE:
    return &CalendarStart;
  case CLOCK_MONOTONIC:
  case CLOCK_MONOTONIC_COARSE:
  case CLOCK_MONOTONIC_RAW:
  case CLOCK_BOOTTIME:
    return &MonotonicStart;
  default:
    return nullptr;
  }
}

static bool isValid(const timespec &Time) {
  return static_cast<Nanoseconds>(Time.tv_nsec) < Second;
}

Deadline Deadline::at(clockid_t Clock, const timespec *Time) {
  if (!Time)
    return {};
  const Nanoseconds *Start = startOf(Clock);
  if (!Start || !isValid(*Time))
    return {Never, false};
  const Nanoseconds End = nanosecondsIn(*Time);
  return {End == Never ? Never : End - std::min(End, *Start)};
}

Deadline Deadline::after(const timespec *Length) {
  if (!Length)
    return {};
  const Nanoseconds Wait = nanosecondsIn(*Length);
  return {Wait == Never ? Never : now() + Wait,
          isValid(*Length) && Length->tv_sec >= 0};
}

Deadline Deadline::afterMicroseconds(uint64_t Count) {
  return {Count > Never / 2 / Microsecond ? Never
                                          : now() + Count * Microsecond};
}

static int readClock(clockid_t Clock, timespec *Time) {
  const Nanoseconds *Start = IsVirtual ? startOf(Clock) : nullptr;
  if (!Start)
    return callNext<readClock>(Clock, Time);
  notePseudoTouch(area::VirtualTime, false);
  // Each reading takes time, so that a loop that only watches the clock ends.
  advanceClock(Microsecond);
  *Time = asTimespec(*Start + now());
  return 0;
}

static int readTimeOfDay(timeval *Time, void *Zone) {
  const int Result = callNext<readTimeOfDay>(Time, Zone);
  if (timespec Exact; Time && !Result && !readClock(CLOCK_REALTIME, &Exact))
    *Time = {Exact.tv_sec, static_cast<long>(Exact.tv_nsec / Microsecond)};
  return Result;
}

static time_t readSeconds(time_t *Copy) {
  // A loop that waits for the next second should not take a million rounds.
  if (IsVirtual)
    advanceClock(Millisecond / 10);
  timespec Exact = {};
  readClock(CLOCK_REALTIME, &Exact);
  if (Copy)
    *Copy = Exact.tv_sec;
  return Exact.tv_sec;
}

static int readC11Time(timespec *Time, int Base) {
  return Base == TIME_UTC && !readClock(CLOCK_REALTIME, Time) ? Base : 0;
}

void startClock(int64_t Epoch) {
  CalendarStart = Epoch * Second;
  // Whole seconds, so that rounding is the same in every run.
  MonotonicStart = realTime() / Second * Second;
  IsVirtual = true;
}

void hookClock() {
  interpose({hook<readClock>("clock_gettime"),
             hook<readTimeOfDay>("gettimeofday"), hook<readSeconds>("time"),
             hook<readC11Time>("timespec_get")});
}

void stopClock() { IsVirtual = false; }

} // namespace tmdb::schedule
