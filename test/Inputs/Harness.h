// Checks, threads and hand-shakes for tests in C or C++. All of it is pure, so
// a transaction can use it to force a schedule.
#ifndef TMDB_TEST_HARNESS_H
#define TMDB_TEST_HARNESS_H

#include <limits.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#if __has_attribute(transaction_pure)
#define PURE __attribute__((transaction_pure, noinline, unused))
#else
#define PURE __attribute__((noinline, unused))
#endif

/// Under an emulator, the kernel has another number for the call.
#ifndef KERNEL_FUTEX
#define KERNEL_FUTEX SYS_futex
#endif

/// Holds inside a doomed attempt too.
#define EXPECT(Condition)                                                      \
  expect((Condition) != 0, #Condition, __FILE__, __LINE__)

PURE static void expect(int Holds, const char *Text, const char *File,
                        int Line) {
  if (Holds)
    return;
  fprintf(stderr, "%s:%d: failed: %s\n", File, Line, Text);
  _exit(1);
}

/// For the few expectations that depend on the algorithm.
PURE static int hasOption(const char *Option) {
  const char *Options = getenv("TMDB_OPTIONS");
  return Options && strstr(Options, Option);
}

/// A counter that no rollback undoes. Returns the new value.
PURE static int bump(int *Counter) {
  return __atomic_add_fetch(Counter, 1, __ATOMIC_SEQ_CST);
}
PURE static int peek(const int *Counter) {
  return __atomic_load_n(Counter, __ATOMIC_SEQ_CST);
}
PURE static void awaitCount(const int *Counter, int Count) {
  while (peek(Counter) < Count)
    sched_yield();
}

struct Worker {
  void (*Function)(long);
  long Argument;
  pthread_t Handle;
  long KernelId;
  int Started, Finished;
};

PURE static void *workerMain(void *Pointer) {
  struct Worker *Self = (struct Worker *)Pointer;
  Self->KernelId = syscall(SYS_gettid);
  bump(&Self->Started);
  Self->Function(Self->Argument);
  bump(&Self->Finished);
  return NULL;
}

PURE static void start(struct Worker *New, void (*Function)(long),
                       long Argument) {
  memset(New, 0, sizeof(*New));
  New->Function = Function;
  New->Argument = Argument;
  EXPECT(pthread_create(&New->Handle, NULL, workerMain, New) == 0);
}

PURE static void join(struct Worker *Other) {
  EXPECT(pthread_join(Other->Handle, NULL) == 0);
}

/// Runs Function(0) to Function(Count - 1) at once, and waits for them.
PURE static void runThreads(long Count, void (*Function)(long)) {
  struct Worker *Workers = (struct Worker *)calloc(Count, sizeof(*Workers));
  for (long I = 0; I < Count; ++I)
    start(&Workers[I], Function, I);
  for (long I = 0; I < Count; ++I)
    join(&Workers[I]);
  free(Workers);
}

/// Whether Other sleeps on Mutex or, if that is null, on anything but a mutex.
/// Threads meet libc's mutexes and the runtime's in passing, at any time. Only
/// a mutex uses FUTEX_WAIT with no timeout.
PURE static int isAsleep(const struct Worker *Other,
                         const pthread_mutex_t *Mutex) {
  char Text[256];
  snprintf(Text, sizeof(Text), "/proc/self/task/%ld/syscall", Other->KernelId);
  FILE *File = fopen(Text, "r");
  EXPECT(File || peek(&Other->Finished));
  if (!File)
    return 0;
  char *Next = fgets(Text, sizeof(Text), File);
  fclose(File);
  enum { Call, Address, Operation, Value, Timeout, Count };
  unsigned long Fields[Count] = {0};
  for (int I = 0; Next && I < Count; ++I)
    Fields[I] = strtoul(Next, &Next, 0);
  if (Fields[Call] != KERNEL_FUTEX)
    return 0;
  if (Mutex)
    return Fields[Address] - (unsigned long)Mutex < sizeof(*Mutex);
  const int Command = (int)Fields[Operation] & FUTEX_CMD_MASK;
  return Command == FUTEX_WAIT_BITSET ||
         (Command == FUTEX_WAIT && Fields[Timeout]);
}

/// Lets Other run as far as it can. Returns 1 if it waits for Mutex, and 0 if
/// it finished.
PURE static int awaitBlockedOn(const struct Worker *Other,
                               const pthread_mutex_t *Mutex) {
  awaitCount(&Other->Started, 1);
  for (;; sched_yield()) {
    const int Asleep = isAsleep(Other, Mutex);
    if (peek(&Other->Finished))
      return 0;
    if (Asleep)
      return 1;
  }
}

/// The same for any other wait, as when the runtime holds a transaction back.
PURE static int awaitBlocked(const struct Worker *Other) {
  return awaitBlockedOn(Other, NULL);
}

/// Starts a thread, and lets it run until it waits or ends.
PURE static int runUntilBlocked(struct Worker *New, void (*Function)(long),
                                long Argument) {
  start(New, Function, Argument);
  return awaitBlocked(New);
}

/// May return early.
PURE static void sleepWhile(int *Counter, int Value) {
  const struct timespec Hour = {3600, 0};
  syscall(SYS_futex, Counter, FUTEX_WAIT_PRIVATE, Value, &Hour);
}

PURE static void bumpAndWake(int *Counter) {
  bump(Counter);
  syscall(SYS_futex, Counter, FUTEX_WAKE_PRIVATE, INT_MAX);
}

#endif
