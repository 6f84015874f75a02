// The STM's data, which its debugging module reads from outside. Pointers are
// integers here, so that the module cannot follow one by mistake.
#ifndef SMALL_STM_LAYOUT_H
#define SMALL_STM_LAYOUT_H

#include <stdint.h>

enum { LayoutVersion = 1, MaxWrites = 64 };

enum Phase { Unused, Running, Committed, Aborted };

struct Write {
  uint64_t Address;
  long Value;
};

/// Describes a thread's latest attempt, until the next one begins.
struct Thread {
  uint64_t Next;
  int64_t KernelId;
  uint32_t Number;
  uint32_t Phase;
  uint64_t Logical;
  uint32_t Physical;
  uint32_t WriteCount;
  uint64_t Body;
  uint64_t Snapshot;
  /// Oldest first. An address may come more than once.
  struct Write Writes[MaxWrites];
};

struct Globals {
  uint32_t Version;
  uint32_t ThreadCount;
  uint64_t FirstThread;
  /// Twice the number of writers' commits, or lockedBy a thread.
  uint64_t Sequence;
};

/// Taking the lock is the commit point. Since the lock names its holder, a
/// debugger can tell at every instruction who has committed.
static inline uint64_t lockedBy(uint64_t Thread) { return Thread | 1; }
static inline int isLocked(uint64_t Sequence) { return Sequence & 1; }
static inline uint64_t holderOf(uint64_t Sequence) { return Sequence - 1; }

#endif
