// The time that a scheduled program sees. It passes with each step, and jumps
// when nothing else can happen.
#ifndef TMDB_RT_TOOLS_SCHEDULE_CLOCK_H
#define TMDB_RT_TOOLS_SCHEDULE_CLOCK_H

#include <stdint.h>
#include <time.h>

namespace tmdb::schedule {

/// Since the run began.
using Nanoseconds = uint64_t;

inline constexpr Nanoseconds Microsecond = 1000;
inline constexpr Nanoseconds Millisecond = 1000 * Microsecond;
inline constexpr Nanoseconds Second = 1000 * Millisecond;
inline constexpr Nanoseconds Never = UINT64_MAX;

struct Deadline {
  /// A null time is never.
  static Deadline at(clockid_t Clock, const timespec *Time);
  static Deadline after(const timespec *Length);
  static Deadline afterMicroseconds(uint64_t Count);

  Nanoseconds Time = Never;
  bool IsValid = true;
};

/// The functions that tell the time, which do so truly until startClock.
void hookClock();
void startClock(int64_t Epoch);
/// In the child of a fork.
void stopClock();

Nanoseconds now();
void advanceClock(Nanoseconds By);

/// The system's own monotonic clock.
Nanoseconds realTime();
/// What its real-time clock will read after as long as it is until then.
timespec realTimeOfDayAt(Nanoseconds Virtual);

} // namespace tmdb::schedule

#endif
