/* Decides whether a thread is blocked, by sampling its state in /proc. Time
 * counts while the kernel has the thread asleep or running, but not while the
 * thread waits for a processor. So a busy machine gives the same verdicts. */
#ifndef TMUNIT_ENGINE_STALL_H
#define TMUNIT_ENGINE_STALL_H

#include "Support.h"

#include <sys/types.h>

/* How often a thread of a schedule, or a forked read, is sampled. */
enum { StallInterval = 250 * Microsecond };

/* How long one thread has gone without progress. */
typedef struct Stall {
  /* The kernel's id of the thread. */
  pid_t Task;
  clockid_t CpuClock;
  bool HasSample, IsAsleep;
  /* The kernel's counts at the first sample. */
  uint64_t FirstCpuTime, FirstPreemptions;
  /* The time since that sample, spent asleep and spent running. */
  uint64_t Asleep, Spinning;
} Stall;

/* Returns a Stall that watches the calling thread. */
Stall ownStall(void);
/* Starts counting afresh. Call it whenever the thread has made progress. */
void resetStall(Stall *Watched);
/* At least Interval must have passed since the last sample or reset. */
void sampleStall(Stall *Watched, uint64_t Interval);
/* Whether the thread has slept for Limit, or has run for several times that. */
bool hasStalled(const Stall *Watched, uint64_t Limit);

#endif
