// Orders the work that a transaction has deferred. Threads outside blocks see a
// commit's unlocks and atomic updates one by one, and may act on any of them at
// once. So these steps must happen in the order in which the program made them,
// although different participants keep their records.
#ifndef TMDB_RT_LIB_SYNC_COMMITSTEPS_H
#define TMDB_RT_LIB_SYNC_COMMITSTEPS_H

#include "core/state/Descriptor.h"

namespace tmdb {

/// One deferred unlock or update. It is a field of its participant's record.
struct CommitStep {
  /// Its place in the program's order, from nextSequenceNumber.
  uint64_t Sequence = 0;
  void (*Perform)(void *Record) = nullptr;
  void *Record = nullptr;
  CommitStep *Next = nullptr;
};

/// Rises with each call in a thread.
uint64_t nextSequenceNumber();

/// Adds a step to the attempt's list; a participant calls this from its
/// Prepare. If the attempt then aborts, the list is dropped.
void scheduleCommitStep(const Thread &T, CommitStep &Step,
                        void (*Perform)(void *), void *Record);

/// Performs all the steps in the list, in order. Each participant calls this
/// from its Settle, and only the first call does anything.
void performCommitSteps(const Thread &T);

} // namespace tmdb

#endif
