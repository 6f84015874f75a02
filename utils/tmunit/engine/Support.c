#include "Support.h"

#include "Engine.h"

#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* Other threads may be inside the STM, so no exit handler may run. The lock on
 * stderr is never released, so that no other thread can print a second error.
 */
__attribute__((noreturn, format(printf, 2, 0))) static void
exitWithError(const char *Prefix, const char *Format, va_list Values) {
  fflush(stdout);
  flockfile(stderr);
  fputs(Prefix, stderr);
  vfprintf(stderr, Format, Values);
  if (*Prefix)
    fputc('\n', stderr);
  _Exit(2);
}

void tmunitError(const char *Format, ...) {
  va_list Values;
  va_start(Values, Format);
  exitWithError("", Format, Values);
}

void refuse(const char *Format, ...) {
  va_list Values;
  va_start(Values, Format);
  exitWithError("tmunit: error: ", Format, Values);
}

void warnUser(const char *Format, ...) {
  va_list Values;
  va_start(Values, Format);
  fputs("tmunit: warning: ", stderr);
  vfprintf(stderr, Format, Values);
  fputc('\n', stderr);
  va_end(Values);
}

void *allocateZeros(size_t Count, size_t Size) {
  /* Processors often fetch cache lines in pairs. */
  enum { LinePair = 128 };
  const size_t Bytes = (Count * Size / LinePair + 1) * LinePair;
  void *Block = aligned_alloc(LinePair, Bytes);
  if (!Block)
    refuse("out of memory");
  return memset(Block, 0, Bytes);
}

uint64_t readClock(clockid_t Clock) {
  struct timespec Now = {0, 0};
  clock_gettime(Clock, &Now);
  return (uint64_t)Now.tv_sec * Second + (uint64_t)Now.tv_nsec;
}

void awaitPost(sem_t *Semaphore) {
  while (sem_wait(Semaphore))
    continue;
}

bool awaitPostFor(sem_t *Semaphore, uint64_t Time) {
  const uint64_t End = readClock(CLOCK_MONOTONIC) + Time;
  const struct timespec Deadline = {(time_t)(End / Second),
                                    (long)(End % Second)};
  while (sem_clockwait(Semaphore, CLOCK_MONOTONIC, &Deadline))
    if (errno != EINTR)
      return false;
  return true;
}

pthread_t startThread(void *(*Function)(void *), void *Argument) {
  pthread_t Thread;
  const int Error = pthread_create(&Thread, NULL, Function, Argument);
  if (Error)
    refuse("cannot start a thread: %s", strerror(Error));
  return Thread;
}

void giveSignalStack(void) {
  enum { Size = 1 << 17 };
  const stack_t Spare = {.ss_sp = mmap(NULL, Size, PROT_READ | PROT_WRITE,
                                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
                         .ss_size = Size};
  stack_t Old;
  if (Spare.ss_sp == MAP_FAILED)
    return;
  if (sigaltstack(NULL, &Old) || !(Old.ss_flags & SS_DISABLE) ||
      sigaltstack(&Spare, NULL))
    munmap(Spare.ss_sp, Size);
}
