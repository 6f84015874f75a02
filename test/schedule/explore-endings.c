// The ways in which a run, and a search, can end.
//
// RUN: %tmdb_cc -O1 -g -pthread -fplugin-arg-tmdb-trace %s -o %t
// DEFINE: %{explore} = tmdb explore --runs 30 -o %t.schedule
//
// RUN: %{explore} -- %t spin 2>&1 | FileCheck %s --check-prefix=PASS
// RUN: %{explore} -- %t timed 2>&1 | FileCheck %s --check-prefix=PASS
// PASS: No failure in 30 runs
// PASS-NOT: warning
//
// RUN: %exits_with 1 %{explore} --max-steps 5000 -- %t lost \
// RUN:   | FileCheck %s --check-prefix=LIVE
// RUN: %exits_with 1 tmdb replay %t.schedule \
// RUN:   | FileCheck %s --check-prefix=LIVE
// LIVE: a livelock
// LIVE-NEXT: t1 {{.*}}explore-endings.c:
//
// RUN: %exits_with 1 %{explore} --timeout 3 -- %t hang \
// RUN:   | FileCheck %s --check-prefix=HANG
// RUN: %exits_with 1 tmdb replay %t.schedule \
// RUN:   | FileCheck %s --check-prefix=HANG
// HANG: a timeout in t1
//
// Only the end of much output is shown, and as text.
// RUN: %exits_with 1 %{explore} -- %t noisy | FileCheck %s --check-prefix=NOISY
// NOISY: Run 1 (calibration) found exit status 7 in t1
// NOISY: The program's last output:
// NOISY-NEXT: line 199981
// NOISY: \x1b[2J
// NOISY: It fails with no forced switch at all
// NOISY: warning: the program ran only one thread
//
// Each run reads an input file from its start, and so does the replay.
// RUN: echo yes > %t.input
// RUN: %{explore} -j 2 -- %t read < %t.input
// RUN: echo no > %t.input
// RUN: %exits_with 1 %{explore} -- %t read < %t.input
// RUN: %exits_with 110 tmdb replay %t.schedule < /dev/null
//
// RUN: %exits_with 2 %{explore} -- %t truncate | FileCheck %s --check-prefix=CUT
// CUT: error: the program overwrote the scheduler's records
//
// No process and no area outlasts the tool.
// DEFINE: %{signal} = bash %S/Inputs/explore-signal.sh %t
// RUN: %{signal} 9 | FileCheck %s --check-prefix=KILL
// RUN: %{signal} 15 | FileCheck %s --check-prefix=STOP
// KILL: status 137
// STOP: Interrupted. No failure in 0 runs
// STOP-NEXT: status 143
//
// A signal during shrinking saves the failure, and no replay is claimed.
// RUN: rm -f %t.failed
// RUN: %exits_with 1 bash -c 'TOOL=$$ exec %{explore} -- %t shrink %t.failed' \
// RUN:   | FileCheck %s --check-prefix=SHRINK --implicit-check-not=again
// RUN: rm %t.failed && %exits_with 5 tmdb replay %t.schedule
// SHRINK: found exit status 5
// SHRINK: Interrupted. This is the shortest schedule so far, and it has not been replayed. To repeat it: tmdb replay
//
// Nothing outlasts the tool either if the program kills the process that it was
// forked from, and then the tool.
// RUN: bash -c '%{explore} -- %t signal 9 %t.area 3>&1; echo "status $?"' \
// RUN:   | FileCheck %s --check-prefix=KILL
//
// RUN: %tmdb_cc -O1 -pthread %S/Inputs/SplitBlocks.c -o %t.plain
// RUN: %exits_with 1 %{explore} --runs 196 -- %t.plain \
// RUN:   | FileCheck %s --check-prefix=PLAIN
// PLAIN: found a failed assertion
// PLAIN: warning: the program has no trace probes
//
// RUN: %tmdb_cc -g -pthread -fplugin-arg-tmdb-trace -fsanitize=address \
// RUN:   %S/Inputs/Refcount.c -o %t.asan
// RUN: %exits_with 1 %{explore} --runs 196 -- %t.asan \
// RUN:   | FileCheck %s --check-prefix=ASAN
// ASAN: found AddressSanitizer's {{SEGV|heap-use-after-free}} in t
// ASAN: The sanitizer's report:
// ASAN-NEXT: ERROR: AddressSanitizer
// ASAN: SUMMARY: AddressSanitizer
// ASAN: It failed again in 3 of 3 replays

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

atomic_int Flag;

static void *raiseFlag(void *Unused) {
  Flag = 1;
  return Unused;
}

static int spin(int LowersLate) {
  pthread_t Other;
  pthread_create(&Other, NULL, raiseFlag, NULL);
  if (LowersLate)
    Flag = 0;
  while (!Flag)
    ;
  return pthread_join(Other, NULL);
}

static int waitAnHour(void) {
  pthread_mutex_t Lock = PTHREAD_MUTEX_INITIALIZER;
  pthread_cond_t Never = PTHREAD_COND_INITIALIZER;
  const struct timespec Until = {time(NULL) + 3600, 0};
  pthread_mutex_lock(&Lock);
  while (pthread_cond_timedwait(&Never, &Lock, &Until) == 0)
    ;
  pthread_mutex_unlock(&Lock);
  return time(NULL) < Until.tv_sec || spin(0);
}

static int hang(void) {
  int Pipe[2];
  char Byte;
  return pipe(Pipe) || read(Pipe[0], &Byte, 1);
}

static int makeNoise(void) {
  for (int Line = 0; Line != 200000; ++Line)
    printf("line %d\n", Line);
  puts("\33[2J");
  return 7;
}

static const char *areaPath(void) {
  const char *Options = getenv("TMDB_OPTIONS");
  return Options ? strrchr(Options, '=') + 1 : "";
}

static int signalTool(int Signal, const char *Note) {
  FILE *Out = fopen(Note, "w");
  if (!Out)
    return 1;
  fputs(areaPath(), Out);
  fclose(Out);
  const char *Tool = getenv("TOOL");
  if (fork() != 0)
    kill(Tool ? (pid_t)strtol(Tool, NULL, 10) : getppid(), Signal);
  return hang();
}

/// Fails under some schedules. The run after a failure signals the tool.
static int signalAfterFailure(const char *Note) {
  if (access(Note, F_OK) == 0)
    return signalTool(SIGTERM, Note);
  pthread_t Other;
  pthread_create(&Other, NULL, raiseFlag, NULL);
  const int WasRaised = Flag;
  pthread_join(Other, NULL);
  if (!WasRaised)
    return 0;
  fclose(fopen(Note, "w"));
  return 5;
}

int main(int Count, char **Words) {
  const char *Mode = Words[1];
  if (Count == 4)
    return signalTool(strtol(Words[2], NULL, 10), Words[3]);
  if (strcmp(Mode, "shrink") == 0)
    return signalAfterFailure(Words[2]);
  if (strcmp(Mode, "timed") == 0)
    return waitAnHour();
  if (strcmp(Mode, "hang") == 0)
    return hang();
  if (strcmp(Mode, "noisy") == 0)
    return makeNoise();
  if (strcmp(Mode, "read") == 0) {
    const int First = getchar();
    return First == 'y' ? 0 : First;
  }
  if (strcmp(Mode, "truncate") == 0)
    return execlp("truncate", "truncate", "-s0", areaPath(), NULL);
  return spin(strcmp(Mode, "lost") == 0);
}
