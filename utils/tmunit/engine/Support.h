/* Errors, allocation, clocks and threads. */
#ifndef TMUNIT_ENGINE_SUPPORT_H
#define TMUNIT_ENGINE_SUPPORT_H

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

/* In nanoseconds. */
enum { Microsecond = 1000, Millisecond = 1000000, Second = 1000000000 };

/* Prints `tmunit: error: ` and the message, and exits with status 2. */
__attribute__((noreturn, format(printf, 1, 2))) void refuse(const char *Format,
                                                            ...);
__attribute__((format(printf, 1, 2))) void warnUser(const char *Format, ...);
/* Returns zeroed memory that shares no cache line with any other block, so that
 * the engine's own data causes no false sharing in a workload. */
void *allocateZeros(size_t Count, size_t Size);
uint64_t readClock(clockid_t Clock);
/* Waits on a semaphore, even if signals interrupt the wait. */
void awaitPost(sem_t *Semaphore);
/* The same with a time limit. Returns false if the time ran out. */
bool awaitPostFor(sem_t *Semaphore, uint64_t Time);
pthread_t startThread(void *(*Function)(void *), void *Argument);
/* Gives the calling thread a stack for signal handlers, unless it has one. The
 * report of a crash needs that when the thread's own stack has overflowed. */
void giveSignalStack(void);

#endif
