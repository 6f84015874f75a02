// Compares calls in a transaction with the C library's own. The test first
// defines `struct World W`, which holds all that the calls read and write.
#ifndef TMDB_TEST_DIFFERENTIAL_H
#define TMDB_TEST_DIFFERENTIAL_H

#include "Harness.h"
#include <errno.h>

/// One case of the switch in call(), numbered from zero.
#define CASE(...)                                                              \
  case __COUNTER__:                                                            \
    Line = __LINE__;                                                           \
    return (long)(__VA_ARGS__)

enum { UntouchedErrno = 1234 };

/// Stays zero once the cases have run out.
static int Line;

static void randomize(void);
static long call(int Case);

static unsigned below(unsigned Limit) {
  static unsigned Seed = 1;
  return rand_r(&Seed) % Limit;
}
#define PICK(Array) (Array)[below(sizeof(Array) / sizeof *(Array))]

static inline int sign(long Value) { return (Value > 0) - (Value < 0); }

static void require(int Holds, const char *What, int CaseLine, int Round) {
  if (Holds)
    return;
  fprintf(stderr, "line %d, round %d: wrong %s\n", CaseLine, Round, What);
  exit(1);
}

/// Sees every byte, padding too.
static int isWorld(const void *Bytes) {
  return memcmp(Bytes, (const void *)&W, sizeof(W)) == 0;
}

static int compareCase(int Case, int Round) {
  static char Before[sizeof(W)], After[sizeof(W)];
  memcpy(Before, &W, sizeof(W));
  Line = 0;
  errno = UntouchedErrno;
  const long Expected = call(Case);
  const int ExpectedErrno = errno, CaseLine = Line;
  memcpy(After, &W, sizeof(W));

  memcpy(&W, Before, sizeof(W));
  errno = UntouchedErrno;
  __transaction_atomic {
#ifdef CALLS_SET_ERRNO_DIRECTLY
    errno = 0;
#endif
    call(Case);
    __transaction_cancel;
  }
  require(errno == UntouchedErrno, "errno after a cancel", CaseLine, Round);
  require(isWorld(Before), "memory after a cancel", CaseLine, Round);

  long Result;
  int Errno;
  __transaction_atomic {
    Result = call(Case);
    Errno = errno;
  }
  require(Errno == ExpectedErrno && errno == Errno, "errno", CaseLine, Round);
  require(Result == Expected, "result", CaseLine, Round);
  require(isWorld(After), "memory", CaseLine, Round);
  memcpy(&W, Before, sizeof(W));
  return CaseLine;
}

static void compareAll(int Rounds) {
  for (int Round = 0; Round < Rounds; ++Round) {
    randomize();
    int Case = 0;
    while (compareCase(Case, Round))
      ++Case;
    EXPECT(Case > 0);
  }
}

#endif
