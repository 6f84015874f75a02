// Reading a clock. Under a lock, a later critical section never sees an earlier
// time, and programs that subtract a stored time from the present rely on that.
// To give blocks the same guarantee, one word stands for all clocks, and a
// transaction locks it before it reads any of them. The order of the readings
// is then the order of the commits.
#include "lib/c/Errno.h"

#include <sys/time.h>
#include <time.h>

using namespace tmdb;

static void lockClocks() {
  alignas(64) static Word Clocks;
  lockNow(&Clocks);
}

TMDB_EXPORT int64_t __tmdb_lib_read_clock(int64_t (*Now)()) {
  lockClocks();
  return Now();
}

/// libc++ counts the nanoseconds of a file's time in 128 bits.
TMDB_EXPORT __int128_t __tmdb_lib_read_wide_clock(__int128_t (*Now)()) {
  lockClocks();
  return Now();
}

TMDB_EXPORT time_t __tmdb_lib_time(time_t *Copy) {
  lockClocks();
  const time_t Now = time(nullptr);
  if (Copy)
    writeShared(*Copy, Now);
  return Now;
}

TMDB_EXPORT int __tmdb_lib_clock_gettime(clockid_t Clock, timespec *Time) {
  lockClocks();
  return callWithOutput(clock_gettime, Time, Clock);
}

TMDB_EXPORT int __tmdb_lib_timespec_get(timespec *Time, int Base) {
  lockClocks();
  return callWithOutput(
      [Base](timespec *Private) { return timespec_get(Private, Base); }, Time);
}

TMDB_EXPORT int __tmdb_lib_gettimeofday(timeval *Time, struct timezone *Zone) {
  lockClocks();
  timeval PrivateTime = {};
  struct timezone PrivateZone = {};
  const int Result = gettimeofday(&PrivateTime, Zone ? &PrivateZone : nullptr);
  if (Time)
    writeShared(*Time, PrivateTime);
  if (Zone)
    writeShared(*Zone, PrivateZone);
  return Result;
}
