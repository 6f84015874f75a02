// What locks, call_once and atomics have in common.
#include "lib/sync/Deferral.h"

#include "support/Sanitizers.h"

#include <algorithm>
#include <sched.h>
#include <utility>

namespace tmdb {

void reserve(Thread &T, const Participant &For, const void *Object,
             size_t Size) {
  enlist(T, For);
  // Another transaction may destroy the object and reuse any of its words.
  forEachPiece(addressOf(Object), Size, [&](size_t Offset, size_t) {
    lockNow(static_cast<const char *>(Object) + Offset);
  });
}

bool isInBlocksFrames(const Thread &T, const void *Object) {
  const Word Address = addressOf(Object), Top = T.Outermost.Resume.StackPointer;
  return (Address >= addressOf(__builtin_frame_address(0)) && Address < Top) ||
         isInFakeFrameBelow(Address, Top);
}

bool isInNewMemory(const Thread &T, const void *Object) {
  for (size_t I = T.Actions.Size; I-- != T.Outermost.ActionMark;) {
    const Action &Each = T.Actions[I];
    const Resource *Kind = acquiredBy(Each);
    if (!Kind || Object < Each.Object)
      continue;
    const size_t Extent = Kind->Extent(Each.Object, resourceDetail(Each));
    if (Extent != Resource::UnknownExtent &&
        addressOf(Object) - addressOf(Each.Object) < Extent)
      return true;
  }
  return false;
}

bool hasPlainWrite(const Thread &T, const void *Object, size_t Size) {
  return std::ranges::any_of(undoLog(T), [&](const UndoEntry &Entry) {
    const Word Begin = accessAddress(Entry.Where);
    return accessSize(Entry.Where) && Begin < addressOf(Object) + Size &&
           addressOf(Object) < Begin + accessSize(Entry.Where);
  });
}

static void pause(const Action &Entry) {
  constexpr Word Yields = 4, FirstMicroseconds = 16, MostDoublings = 6;
  const Word Retries = Entry.Details[0];
  if (Retries < Yields || IsControlled)
    sched_yield();
  else
    kernel::nap(FirstMicroseconds << std::min(Retries - Yields, MostDoublings));
}

void backOff(Thread &T) {
  afterRollback(pause, nullptr, T.Retries);
  retry(T, {.Cause = AbortCause::Retry});
}

/// The latest transaction that has called retryWithoutDeferring, and its
/// reason.
static constinit thread_local uint64_t UndeferredTransaction = 0;
static constinit thread_local const Site *WhyUndeferred = nullptr;

void retryWithoutDeferring(Thread &T, const Site *Why) {
  UndeferredTransaction = transactionNumber(T);
  WhyUndeferred = Why;
  retry(T, {.Cause = AbortCause::Irrevocable, .Source = Why});
}

void stopDeferring(const Site *Why) {
  __tmdb_become_irrevocable(mustNotDefer(currentThread()) ? WhyUndeferred
                                                          : Why);
}

void notePolling(Thread &T) {
  constexpr unsigned MostPolls = 10'000;
  static constinit thread_local AttemptId Polling = {};
  static constinit thread_local unsigned Polls = 0;
  const Block &Outermost = *T.Outermost.Source;
  if (!(Outermost.Flags & BlockRelaxed) || mayCancel(Outermost) ||
      T.Depth != 1 || !hasParticipants(T))
    return;
  if (std::exchange(Polling, T.attemptId()) != T.attemptId())
    Polls = 0;
  if (++Polls > MostPolls)
    stopDeferring(reasons::Polling);
}

bool mustNotDefer(const Thread &T) {
  return T.Retries && UndeferredTransaction == transactionNumber(T);
}

} // namespace tmdb
