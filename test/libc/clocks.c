// A block reads the clocks while it speculates, and stored times never go back.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: env TMDB_OPTIONS=serial_after=0 %each_variant --except htm \
// RUN:   --check %S/Inputs/Speculative.check %t
// RUN: %tmdb_cc -O0 %s -o %t && %t once
#include "Harness.h"

#include <errno.h>
#include <sys/time.h>
#include <time.h>

struct Readings {
  time_t Returned, Stored;
  struct timespec Posix, Standard;
  struct timeval Day;
  clock_t Used;
} Now;

static void readings(void) {
  const time_t Before = time(NULL);
  const clock_t UsedBefore = clock();
  for (int Cancel = 1; Cancel >= 0; --Cancel) {
    errno = 0;
    __transaction_atomic {
      Now.Returned = time(&Now.Stored);
      EXPECT(difftime(time(NULL), Before) >= 0);
      EXPECT(clock_gettime(CLOCK_REALTIME, &Now.Posix) == 0);
      EXPECT(clock_gettime(12345, &Now.Posix) == -1 && errno == EINVAL);
      EXPECT(timespec_get(&Now.Standard, TIME_UTC) == TIME_UTC);
      EXPECT(gettimeofday(&Now.Day, NULL) == 0);
      Now.Used = clock();
      if (Cancel)
        __transaction_cancel;
    }
    static const struct Readings None;
    EXPECT(!Cancel || (!errno && !memcmp(&Now, &None, sizeof(Now))));
  }
  EXPECT(Now.Returned >= Before && Now.Stored == Now.Returned);
  EXPECT(Now.Posix.tv_sec >= Before && Now.Standard.tv_sec >= Before);
  EXPECT(Now.Day.tv_sec >= Before && Now.Used >= UsedBefore);
}

long Latest;
int Attempts, HasRead;

static long nanoseconds(void) {
  struct timespec Time;
  clock_gettime(CLOCK_MONOTONIC, &Time);
  return Time.tv_sec * 1000000000 + Time.tv_nsec;
}

static void stampLater(long Unused) {
  awaitCount(&HasRead, 1);
  __transaction_atomic {
    bump(&Attempts);
    Latest = nanoseconds();
  }
}

PURE static void letRun(struct Worker *Other) {
  bump(&HasRead);
  // It ends, or waits for this block, or keeps losing to it.
  while (!peek(&Other->Finished) && peek(&Attempts) < 2 &&
         !(peek(&Attempts) && isAsleep(Other, NULL)))
    sched_yield();
}

/// The other block tries to store a later time before this one looks.
static void order(void) {
  struct Worker Other;
  start(&Other, stampLater, 0);
  __transaction_atomic {
    const long Mine = nanoseconds();
    letRun(&Other);
    EXPECT(Mine >= Latest);
    Latest = Mine;
  }
  join(&Other);
}

int main(int Count, char **Arguments) {
  readings();
  if (Count == 1)
    order();
}
