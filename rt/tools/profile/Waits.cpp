// A thread may have moved on by the time that another waits because of it, so
// its latest block is not always the one to blame.
#include "tools/profile/Waits.h"

#include "tools/profile/Timeline.h"

#include <utility>

namespace tmdb::profile {

static Ref latestBlockOf(const Thread &Other) {
  const Lane *Its = laneOf(Other);
  const void *Latest = Its ? Its->Given.LatestSubject.sample() : nullptr;
  return Latest ? static_cast<const Tally *>(Latest)->Of : 0;
}

/// The block in which Other keeps the thread from Where, or 0 if that is over.
static Ref blockInTheWay(const Thread &Other, Access Where) {
  const uint64_t Begun = Other.Begun.sample();
  // Acquire, twice: the looks keep their order, so all are at one transaction.
  threadFence(Acquire);
  if (ownerOf(loadOrec(orecFor(Where))) != &Other && !isReading(Other, Where) &&
      !sticky::isFavoured(Other))
    return 0;
  const Ref Block = latestBlockOf(Other);
  threadFence(Acquire);
  return Other.Begun.sample() == Begun ? Block : 0;
}

/// A wait for the last turn may begin once the threads have ceased to take
/// them.
static Sampled<bool> HaveTakenTurns;

/// Whether neither thread has to run alone, but for speed.
static bool isForTurn(const Lane &Own, const WaitRecord &Wait) {
  if (Wait.Kind != WaitKind::SerialLock)
    return false;
  if (!HaveTakenTurns.sample() && (conditions() & TakesTurns))
    HaveTakenTurns = true;
  const Lane *Holder = Wait.Other ? laneOf(*Wait.Other) : nullptr;
  return HaveTakenTurns.sample() && !Own.MustRunAlone &&
         !(Holder && Holder->MustRunAlone.sample());
}

static Ref culpritOf(const Thread &T, const Lane &Own, const WaitRecord &Wait) {
  if (Wait.Kind == WaitKind::Lock && T.State == Status::Aborted)
    return Own.LostTo;
  // A turn lasts for many blocks.
  if (!Wait.Other || Own.Stalled.IsForTurn)
    return 0;
  return Wait.Kind == WaitKind::Lock ? blockInTheWay(*Wait.Other, Wait.Where)
                                     : latestBlockOf(*Wait.Other);
}

static void beforeWait(const Thread &T, const WaitRecord &Wait) {
  Lane *Own = laneOf(T);
  if (!Own || !T.Depth)
    return;
  Own->WaitBegin = now();
  Own->Stalled.Of = Own->current().Of;
  Own->Stalled.Why = Wait.Kind;
  Own->Stalled.IsForTurn = isForTurn(*Own, Wait);
  Own->Stalled.Culprit = culpritOf(T, *Own, Wait);
}

static uint64_t identityOf(const area::Stall &Which) {
  return uint64_t{Which.Culprit} << 8 | static_cast<uint64_t>(Which.Why) << 1 |
         Which.IsForTurn;
}

static void countStall(Lane &Own, Ticks Length) {
  Tally &Block = Own.current();
  const uint64_t Identity = identityOf(Own.Stalled);
  area::Stall *&Counted =
      Block.Stalls[scramble(Identity) % std::size(Block.Stalls)];
  if (!Counted || identityOf(*Counted) != Identity)
    Counted = recordOf<area::Stall>(Own, area::Kind::Stall, Identity,
                                    [&] { return Own.Stalled; });
  if (Counted) {
    ++Counted->Count;
    Counted->Spent += Length;
  }
}

static void afterWait(const Thread &T) {
  Lane *Own = laneOf(T);
  if (!Own || Own->Stalled.Why == WaitKind::None)
    return;
  const Ticks End = now();
  const Ticks Length = since(Own->WaitBegin, End);
  Own->WaitedInside += Length;
  countStall(*Own, Length);
  // A sleep in tmdb_retry is no loss.
  if (std::exchange(Own->Stalled.Why, WaitKind::None) == WaitKind::Change)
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
