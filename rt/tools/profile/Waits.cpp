// The core says which thread a wait is for, and this file finds the block to
// blame. That is not always the other thread's latest block, because the thread
// may have moved on since it got in the way.
#include "tools/profile/Waits.h"

#include "tools/profile/Timeline.h"

#include <utility>

namespace tmdb::profile {

static Ref latestBlockOf(const Thread &Other) {
  const ThreadProfile *Profile = profileOf(Other);
  const void *Latest =
      Profile ? Profile->GivenWaivers.LatestSubject.sample() : nullptr;
  return Latest ? static_cast<const BlockTally *>(Latest)->BlockRef : 0;
}

/// The block that Other is running, if that transaction still stands in the way
/// of an access to Where. Returns 0 if it no longer does.
static Ref blockInTheWay(const Thread &Other, Access Where) {
  const uint64_t Begun = Other.Begun.sample();
  // Two acquire fences keep the loads between the two loads of Begun, as in a
  // sequence lock. If Begun is unchanged, all of them saw one transaction.
  threadFence(Acquire);
  if (ownerOf(loadOrec(orecFor(Where))) != &Other && !isReading(Other, Where) &&
      !sticky::isFavoured(Other))
    return 0;
  const Ref Block = latestBlockOf(Other);
  threadFence(Acquire);
  return Other.Begun.sample() == Begun ? Block : 0;
}

/// Whether the threads have ever taken turns. The current condition is not
/// enough, because a wait for the last turn may begin after they have stopped.
static Sampled<bool> HaveTakenTurns;

/// Whether this is a wait for a turn to run solo: one for the serial lock,
/// where neither the waiter nor the holder needs serial mode except for speed.
static bool isForTurn(const ThreadProfile &Own, const WaitRecord &Wait) {
  if (Wait.Kind != WaitKind::SerialLock)
    return false;
  if (!HaveTakenTurns.sample() && (conditions() & TakesTurns))
    HaveTakenTurns = true;
  const ThreadProfile *Holder = Wait.Other ? profileOf(*Wait.Other) : nullptr;
  return HaveTakenTurns.sample() && !Own.MustRunAlone &&
         !(Holder && Holder->MustRunAlone.sample());
}

/// The block to blame for a wait, or 0. A back-off after an abort is blamed on
/// the winner of that conflict.
static Ref culpritOf(const Thread &T, const ThreadProfile &Own,
                     const WaitRecord &Wait) {
  if (Wait.Kind == WaitKind::Lock && T.State == Status::Aborted)
    return Own.LostTo;
  // A turn lasts for many blocks, so no one block is to blame.
  if (!Wait.Other || Own.CurrentWait.IsForTurn)
    return 0;
  return Wait.Kind == WaitKind::Lock ? blockInTheWay(*Wait.Other, Wait.Where)
                                     : latestBlockOf(*Wait.Other);
}

static void beforeWait(const Thread &T, const WaitRecord &Wait) {
  ThreadProfile *Own = profileOf(T);
  if (!Own || !T.Depth)
    return;
  Own->WaitBegin = now();
  Own->CurrentWait.BlockRef = Own->current().BlockRef;
  Own->CurrentWait.Why = Wait.Kind;
  Own->CurrentWait.IsForTurn = isForTurn(*Own, Wait);
  Own->CurrentWait.Culprit = culpritOf(T, *Own, Wait);
}

static uint64_t identityOf(const area::WaitTotal &Which) {
  return uint64_t{Which.Culprit} << 8 | static_cast<uint64_t>(Which.Why) << 1 |
         Which.IsForTurn;
}

static void countWait(ThreadProfile &Own, Ticks Length) {
  BlockTally &Block = Own.current();
  const uint64_t Identity = identityOf(Own.CurrentWait);
  area::WaitTotal *&Counted =
      Block.RecentWaits[scramble(Identity) % std::size(Block.RecentWaits)];
  if (!Counted || identityOf(*Counted) != Identity)
    Counted = recordOf<area::WaitTotal>(Own, area::Kind::WaitTotal, Identity,
                                        [&] { return Own.CurrentWait; });
  if (Counted) {
    ++Counted->Count;
    Counted->Spent += Length;
  }
}

static void afterWait(const Thread &T) {
  ThreadProfile *Own = profileOf(T);
  if (!Own || Own->CurrentWait.Why == WaitKind::None)
    return;
  const Ticks End = now();
  const Ticks Length = since(Own->WaitBegin, End);
  Own->WaitedInside += Length;
  countWait(*Own, Length);
  // The program asked for a sleep in tmdb_retry, so that is not lost time.
  if (std::exchange(Own->CurrentWait.Why, WaitKind::None) == WaitKind::Change)
    Own->AccountedUntil += Length;
  else
    addTime(*Own, Own->current(), &area::Times::Waiting, Own->WaitBegin, End,
            Length);
}

void watchWaits(Tool Self) {
  Self.on(events::BeforeWait, beforeWait);
  Self.on(events::AfterWait, afterWait);
}

} // namespace tmdb::profile
