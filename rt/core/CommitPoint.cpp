// Keeps the list of an attempt's participants, and calls them.
#include "core/CommitPoint.h"

#include "core/algorithms/Algorithm.h"
#include "core/events/Events.h"

#include <algorithm>
#include <utility>

namespace tmdb {
namespace {
struct ParticipantList {
  AttemptId For;
  const Participant *ByStage[size_t(Stage::Atomics) + 1];
};
} // namespace

static constinit thread_local ParticipantList Enlisted = {};

bool hasParticipants(const Thread &T) { return Enlisted.For == T.attemptId(); }

void enlist(Thread &T, const Participant &New) {
  if (!isSerial(T) && !Chosen.IsSticky)
    retry(T, {.Cause = AbortCause::Exclusive});
  if (!hasParticipants(T))
    Enlisted = {T.attemptId(), {}};
  Enlisted.ByStage[size_t(New.When)] = &New;
  // Only the general path looks for participants when it commits.
  T.PathTaken = Path::General;
}

bool isSettledAtCommitPoint(const Action &Entry) {
  return std::ranges::any_of(Enlisted.ByStage, [&](const Participant *Each) {
    return Each && Each->Settle == Entry.OnSettle;
  });
}

void passCommitPoint(Thread &T, bool Commits) {
  if (!hasParticipants(T))
    return events::BecomingFinal(T, Commits);
  const ErrnoGuard Guard;
  for (const Participant *Each : Enlisted.ByStage)
    if (Each)
      Each->Prepare(T, Commits);
  events::BecomingFinal(T, Commits);
  for (const Participant *Each : std::exchange(Enlisted, {}).ByStage)
    for (size_t I = T.Outermost.ActionMark; Each && I != T.Actions.Size; ++I)
      if (T.Actions[I].OnSettle == Each->Settle)
        std::exchange(T.Actions[I].OnSettle, nullptr)(Action(T.Actions[I]));
}

} // namespace tmdb
