// Brings threads into a known state, for a debugger to look at.
#ifndef TMDB_TEST_RDM_SCENARIOS_INPUTS_SCENARIO_H
#define TMDB_TEST_RDM_SCENARIOS_INPUTS_SCENARIO_H

#include "Harness.h"

#include <limits.h>
#include <linux/futex.h>
#include <poll.h>

static int Stage;

/// Sleeps until there have been that many calls of advance.
PURE static void holdUntil(int Wanted) {
  for (int Seen; (Seen = peek(&Stage)) < Wanted;)
    syscall(SYS_futex, &Stage, FUTEX_WAIT_PRIVATE, Seen, NULL);
}

PURE static void advance(void) {
  bump(&Stage);
  syscall(SYS_futex, &Stage, FUTEX_WAKE_PRIVATE, INT_MAX);
}

/// Starts a thread, and lets it run until it is held, waits or ends.
PURE static void runUntilBlocked(struct Worker *New, void (*Function)(long),
                                 long Argument) {
  start(New, Function, Argument);
  awaitBlocked(New);
}

/// Where tests put their breakpoint.
PURE static void stopHere(void) { __asm__ volatile(""); }

static volatile int Released;

/// Waits until a debugger sets Released, or the input ends.
PURE static void awaitDebugger(void) {
  puts("ready");
  fflush(stdout);
  struct pollfd Input = {STDIN_FILENO, POLLIN, 0};
  while (!Released && poll(&Input, 1, 1) <= 0)
    continue;
}

#endif
