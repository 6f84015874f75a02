// Checks, threads and hand-shakes for tests in C or C++. All of it is pure, so
// a transaction can use it to force a schedule.
#ifndef TMDB_TEST_HARNESS_H
#define TMDB_TEST_HARNESS_H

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
/// Waits for a count. Never sleeps, which awaitBlocked relies on.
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

PURE static int isAsleep(const struct Worker *Other) {
  char Path[64], Text[256] = "";
  snprintf(Path, sizeof(Path), "/proc/self/task/%ld/stat", Other->KernelId);
  FILE *File = fopen(Path, "r");
  if (!File)
    return 0;
  const char *NameEnd =
      fgets(Text, sizeof(Text), File) ? strrchr(Text, ')') : NULL;
  fclose(File);
  return NameEnd && NameEnd[2] == 'S';
}

/// Lets Other run as far as it can. Returns 1 if it went to sleep, as it does
/// when the runtime makes it wait, and 0 if it finished.
PURE static int awaitBlocked(const struct Worker *Other) {
  awaitCount(&Other->Started, 1);
  for (;; sched_yield()) {
    const int Asleep = isAsleep(Other);
    if (peek(&Other->Finished))
      return 0;
    if (Asleep)
      return 1;
  }
}

#endif
