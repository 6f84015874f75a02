// Sorts what the participants have scheduled.
#include "lib/sync/Handover.h"

#include <utility>

namespace tmdb {

static constinit thread_local uint64_t Moments = 0;
static constinit thread_local AttemptId ScheduledBy = {};
static constinit thread_local Handover *Scheduled = nullptr;
static constinit thread_local size_t Count = 0;

uint64_t nextMoment() { return ++Moments; }

void schedule(const Thread &T, Handover &Step, void (*Perform)(void *),
              void *Record) {
  if (std::exchange(ScheduledBy, T.attemptId()) != T.attemptId())
    Count = 0;
  Step = {Step.When, Perform, Record, Scheduled};
  Scheduled = &Step;
  ++Count;
}

/// Takes that many off List, and returns them in order. It needs no memory,
/// which a commit could not do without.
static Handover *takeSorted(Handover *&List, size_t Length) {
  if (Length == 1) {
    Handover *Only = List;
    List = std::exchange(Only->Next, nullptr);
    return Only;
  }
  Handover *Left = takeSorted(List, Length / 2);
  Handover *Right = takeSorted(List, Length - Length / 2);
  Handover *Merged = nullptr, **End = &Merged;
  while (Left || Right) {
    Handover *&Older =
        !Right || (Left && Left->When < Right->When) ? Left : Right;
    *End = std::exchange(Older, Older->Next);
    End = &(*End)->Next;
  }
  return Merged;
}

void performHandovers(const Thread &T) {
  if (ScheduledBy != T.attemptId() || !Count)
    return;
  for (Handover *Step = takeSorted(Scheduled, std::exchange(Count, 0)); Step;) {
    const Handover Due = *Step;
    Step = Due.Next;
    Due.Perform(Due.Record);
  }
}

} // namespace tmdb
