// Timed retries that expire, and that a commit ends early.
#ifndef TMDB_TEST_DEADLINES_H
#define TMDB_TEST_DEADLINES_H

#include "Harness.h"

#include <time.h>
#include <tmdb/tmdb.h>

static const int64_t Second = 1000000000, Brief = 5000000;
static long Ready, Noise;
static int Attempts, IsOver;

static int64_t now(clockid_t Clock) {
  struct timespec Time;
  clock_gettime(Clock, &Time);
  return Time.tv_sec * Second + Time.tv_nsec;
}

static int awaitFor(int64_t Timeout) {
  __transaction_atomic {
    bump(&Attempts);
    if (Ready > 0 && Noise >= 0)
      return Ready--;
    if (Noise >= 0)
      tmdb_retry_for(Timeout);
  }
  return 0;
}

static void awaitLong(long Unused) { EXPECT(awaitFor(INT64_MAX)); }

/// Each wakes the waiter, whose timeout must not start again.
static void makeNoise(long Unused) {
  while (!peek(&IsOver)) {
    __transaction_atomic { ++Noise; }
    usleep(200);
  }
}

static void expectToExpire(void) {
  const int64_t Start = now(CLOCK_MONOTONIC);
  EXPECT(!awaitFor(Brief) && now(CLOCK_MONOTONIC) >= Start + Brief);
}

int main(void) {
  EXPECT(!awaitFor(0) && !awaitFor(INT64_MIN) && Attempts == 2);
  expectToExpire();
  expectToExpire();

  // A block that has read nothing only sleeps.
  for (clockid_t Clock = CLOCK_REALTIME; Clock <= CLOCK_MONOTONIC; ++Clock) {
    const int64_t End = now(Clock) + Brief;
    __transaction_atomic { tmdb_retry_until(Clock, End / Second, End % Second); }
    EXPECT(now(Clock) >= End);
  }

  struct Worker Other;
  Attempts = 0;
  start(&Other, awaitLong, 0);
  awaitCount(&Attempts, 1);
  __transaction_atomic { Ready = 1; }
  join(&Other);
  EXPECT(Ready == 0);

  start(&Other, makeNoise, 0);
  expectToExpire();
  bump(&IsOver);
  join(&Other);
  printf("%ld changes woke the last wait\n", Noise);
}

#endif
