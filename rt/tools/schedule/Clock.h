// The virtual time that a scheduled program sees. It advances a little with
// each step, and jumps to the next deadline when no thread can run.
#ifndef TMDB_RT_TOOLS_SCHEDULE_CLOCK_H
#define TMDB_RT_TOOLS_SCHEDULE_CLOCK_H

#include <stdint.h>
#include <time.h>

namespace tmdb::schedule {

/// A length of time, or a moment counted from the start of the run.
using Nanoseconds = uint64_t;

inline constexpr Nanoseconds Microsecond = 1000;
inline constexpr Nanoseconds Millisecond = 1000 * Microsecond;
inline constexpr Nanoseconds Second = 1000 * Millisecond;
inline constexpr Nanoseconds Never = UINT64_MAX;

struct Deadline {
  /// A null Time or Length means that there is no deadline.
  static Deadline at(clockid_t Clock, const timespec *Time);
  static Deadline after(const timespec *Length);
  static Deadline afterMicroseconds(uint64_t Count);

  Nanoseconds Time = Never;
  bool IsValid = true;
};

/// Hooks the C library's functions that tell the time. They give the real time
/// until startClock.
void hookClock();
void startClock(int64_t Epoch);
/// Goes back to real time, for the child of a fork.
void stopClock();

Nanoseconds now();
void advanceClock(Nanoseconds By);

/// The system's own monotonic clock.
Nanoseconds realTime();
/// Converts a virtual deadline to one on the system's real-time clock that is
/// equally far ahead.
timespec realTimeOfDayAt(Nanoseconds Virtual);

} // namespace tmdb::schedule

#endif
