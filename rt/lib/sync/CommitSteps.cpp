// Collects the steps that the participants schedule, and sorts them.
#include "lib/sync/CommitSteps.h"

#include <utility>

namespace tmdb {

static constinit thread_local uint64_t LatestSequence = 0;
static constinit thread_local AttemptId ScheduledBy = {};
static constinit thread_local CommitStep *Scheduled = nullptr;
static constinit thread_local size_t Count = 0;

uint64_t nextSequenceNumber() { return ++LatestSequence; }

void scheduleCommitStep(const Thread &T, CommitStep &Step,
                        void (*Perform)(void *), void *Record) {
  if (std::exchange(ScheduledBy, T.attemptId()) != T.attemptId())
    Count = 0;
  Step = {Step.Sequence, Perform, Record, Scheduled};
  Scheduled = &Step;
  ++Count;
}

/// Takes Length steps off List, and returns them in order. This merge sort
/// allocates nothing, since a commit cannot fail for lack of memory.
static CommitStep *takeSorted(CommitStep *&List, size_t Length) {
  if (Length == 1) {
    CommitStep *Only = List;
    List = std::exchange(Only->Next, nullptr);
    return Only;
  }
  CommitStep *Left = takeSorted(List, Length / 2);
  CommitStep *Right = takeSorted(List, Length - Length / 2);
  CommitStep *Merged = nullptr, **End = &Merged;
  while (Left || Right) {
    CommitStep *&Older =
        !Right || (Left && Left->Sequence < Right->Sequence) ? Left : Right;
    *End = std::exchange(Older, Older->Next);
    End = &(*End)->Next;
  }
  return Merged;
}

void performCommitSteps(const Thread &T) {
  if (ScheduledBy != T.attemptId() || !Count)
    return;
  for (CommitStep *Step = takeSorted(Scheduled, std::exchange(Count, 0));
       Step;) {
    const CommitStep Due = *Step;
    Step = Due.Next;
    Due.Perform(Due.Record);
  }
}

} // namespace tmdb
