/* Runs the Threads section. Each thread, called a runner, follows its pattern
 * at full speed and retries what aborts. Meanwhile the main thread watches for
 * the timeout, for Ctrl-C, and for runners that are stuck. */
#ifndef TMUNIT_ENGINE_WORKLOAD_H
#define TMUNIT_ENGINE_WORKLOAD_H

#include "Checks.h"

/* Leaves the outcome in the RunState. Call it at most once in a process. */
void runWorkload(Checker *Checks);

#endif
