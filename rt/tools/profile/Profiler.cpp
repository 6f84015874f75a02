// Counts every attempt, and times a sample of them.
#include "core/Seam.h"
#include "support/Arena.h"
#include "support/Options.h"
#include "tools/common/Neighbours.h"
#include "tools/profile/Catalog.h"
#include "tools/profile/Conflicts.h"
#include "tools/profile/Heap.h"
#include "tools/profile/Timeline.h"

#include <algorithm>
#include <utility>

namespace tmdb::profile {

/// A lane times all its attempts at a block until it has made this many, and
/// then about one in each TicksPerSample that they take.
static constexpr uint64_t AlwaysTimed = 1024;
static constexpr Ticks TicksPerSample = 32768;
static constexpr uint32_t LongestPeriod = 256;

/// Tracing a read costs a few dozen ticks, so this keeps it to about 1%.
static constexpr Ticks TicksPerTracedRead = 4096;
static constexpr int64_t MostReadCredit = 100'000;

static constinit Arena Storage;
/// Visible reads can win, and a replay has time to spare.
static bool TracesAllReads;

[[gnu::cold]] static Lane &createLane(const Thread &T) {
  Lane &New =
      *static_cast<Lane *>(mapPages(sizeof(Lane), "a thread's profile"));
  New.Owner = &T;
  New.Episodes.reserve(1024);
  New.Touches.reserve(isReplayed() ? 1 << 22 : 1 << 14);
  New.ReadCredit = MostReadCredit;
  // Until its credit first runs out, so that a short run is traced whole.
  New.WantsReads = true;
  const MutexGuard Guard(AreaMutex);
  openArea();
  if ((New.RowOffset = appendZeroed<area::Lane>(area::Kind::Lane))) {
    New.Row = &at<area::Lane>(New.RowOffset);
    New.Row->FirstThread = T.Number;
    New.Row->Shift = FirstShift;
  }
  New.Next = Lanes.own();
  // Release, twice: see laneOf.
  Lanes.store(&New, Release);
  Self.dataIn(T).store(&New, Release);
  return New;
}

/// For a thread that is new to its descriptor, or to the process.
[[gnu::cold]] static Lane &joinLane(const Thread &T) {
  Lane &Own = laneOf(T) ? *laneOf(T) : createLane(T);
  Own.ThreadNumber = T.Number;
  Own.CancelsSeen = T.Counts.Cancels;
  if (Own.Row)
    ++Own.Row->ThreadCount;
  return Own;
}

[[gnu::noinline]] static Tally &findTally(const Thread &T, Lane &Own) {
  const uint64_t Key =
      scramble(blockId(*T.Outermost.Source, T.Outermost.Resume.ReturnAddress));
  if (Tally *const *Known = Own.Tallies.find(Key))
    return **Known;
  listNewModules();
  const MutexGuard Guard(AreaMutex);
  Tally &New = *Storage.create<Tally>();
  New.Of = New.Spare.Of = blockOf(T.Outermost);
  New.Spare.In = Own.RowOffset;
  const Ref Offset = New.Of ? append(area::Kind::Counts, New.Spare) : 0;
  New.Counts = Offset ? &at<area::Counts>(Offset) : &New.Spare;
  return *(Own.Tallies[Key] = &New);
}

static auto &recentOf(Lane &Own, const Block *Source) {
  return Own.Recent[addressOf(Source) / alignof(Block) % std::size(Own.Recent)];
}

/// The lane's record with this key, or null if there is no room for it.
template <typename Record, typename Maker>
static Record *recordOf(Lane &Own, area::Kind Is, uint64_t Identity,
                        Maker Make) {
  const uint64_t Key = extendHash(
      uint64_t{Own.Current->Of} << 8 | static_cast<uint64_t>(Is), Identity);
  if (const Ref *Known = Own.Records.find(Key))
    return &at<Record>(*Known);
  const MutexGuard Guard(AreaMutex);
  const Ref Offset = Own.Current->Of ? append(Is, Make()) : 0;
  return Offset ? &at<Record>(Own.Records[Key] = Offset) : nullptr;
}

[[gnu::noinline]] static void countTurn(const Thread &T, Lane &Own,
                                        RunMode Mode) {
  const Site *Forced = nullptr;
  if (Mode != RunMode::Progress)
    Forced = T.Retries && T.Instrumented
                 ? T.LastAbort.Source
                 : T.Outermost.Source->firstUnsafeSite();
  if (auto *Counted = recordOf<area::Turn>(
          Own, area::Kind::Turn,
          addressOf(Forced) << 8 | static_cast<Word>(Mode), [&] {
            return area::Turn{{}, Own.Current->Of, placeOf(Forced), Mode, 0};
          }))
    ++Counted->Count;
}

static void startTiming(const Thread &T, Lane &Own) {
  Tally &Block = *Own.Current;
  Own.Weight = T.Retries ? 1 : std::exchange(Block.Untimed, 0);
  Own.WaitedInside = 0;
  Own.Begin = now();
}

[[gnu::noinline]] static void finishTiming(const Thread &T, Lane &Own,
                                           bool Committed) {
  const Ticks End = std::max(now(), Own.Begin + Own.WaitedInside);
  const Ticks Length = End - Own.Begin - Own.WaitedInside;
  const Ticks Amount = Length * Own.Weight;
  const auto Add = [&](Ticks area::Times::*Kind) {
    Own.Current->Counts->Spent.*Kind += Amount;
    // The attempts that it stands for came before it.
    if (Own.Row)
      addTime(*Own.Row, Kind, std::min(Own.Begin, End - Amount), End, Amount);
  };
  if (Committed || T.LastAbort.Cause == AbortCause::Cancelled) {
    Add(&area::Times::Useful);
    if (isSerial(T) && T.Mode != RunMode::Solo)
      Add(&area::Times::Serial);
  } else {
    Add(&area::Times::Wasted);
  }
  if (Own.Row)
    addAttempt(*Own.Row,
               {Own.Begin, End, Own.Current->Of, T.Number, T.Mode, Committed,
                T.LastAbort.Cause},
               Own.Weight);

  uint64_t Commits = 0;
  for (const uint64_t Each : Own.Current->Counts->Outcomes.Commits)
    Commits += Each;
  // By the mean, since this attempt may foretell the next. At random, since the
  // program may have a period of its own.
  const Ticks Mean = Own.Current->Counts->Spent.Useful / (Commits + 1) + 1;
  if (Commits >= AlwaysTimed)
    Own.Current->Period =
        scramble(End) %
        (2 * std::min<Ticks>(TicksPerSample / Mean, LongestPeriod) + 1);

  Own.ReadCredit = std::min<int64_t>(
      Own.ReadCredit +
          (End - std::min(End, std::exchange(Own.CreditedAt, End))) /
              TicksPerTracedRead,
      MostReadCredit);
}

static void measure(area::SetSize &Sizes, uint64_t Size) {
  Sizes.Total += Size;
  Sizes.Largest = std::max(Sizes.Largest, Size);
}

static void endEpisode(Lane &Own, Word Time, bool Committed) {
  if (Own.Touches.ownSize() == Own.TouchesBegin)
    return;
  Own.TouchesBegin = Own.Touches.ownSize();
  Own.Episodes.add({Own.TouchesBegin, Time, Own.Current->Of, Committed});
}

static void countCommit(const Thread &T, Lane &Own) {
  area::Counts &Counts = *Own.Current->Counts;
  ++Counts.Outcomes.Commits[static_cast<size_t>(T.Mode)];
  if (isSerial(T))
    return;
  Counts.Outcomes.HardwareCommits += T.InHardware;

  measure(Counts.Reads, readLog(T).size());
  measure(Counts.Writes, Own.Writes);
  // A commit with its time is newer than the snapshot; see takeCommitTime.
  endEpisode(Own, T.Fast.Bound > T.Snapshot ? T.Fast.Bound : 0, true);
}

static void enterBlock(Lane &Own, Tally &Counted, Needs &Wanted) {
  Own.Current = &Counted;
  Own.Writes = 0;
  // Waiters keep the cache line while it stays the same.
  if (Own.CurrentBlock != Counted.Of)
    Own.CurrentBlock = Counted.Of;
  if (Own.TracesReads)
    Wanted |= EveryRead;
}

[[gnu::noinline]] static void beginInFull(const Thread &T, RunMode Mode,
                                          Needs &Wanted) {
  Lane *Known = laneOf(T);
  Lane &Own = Known && Known->ThreadNumber == T.Number ? *Known : joinLane(T);
  const Block *Source = T.Outermost.Source;
  auto &Recent = recentOf(Own, Source);
  // GCC's blocks share their records.
  if (Recent.Source != Source)
    Recent = {Source->Flags & BlockFromItm ? nullptr : Source,
              &findTally(T, Own)};
  Own.TracesReads = TracesAllReads || (Own.WantsReads && Own.ReadCredit > 0);
  enterBlock(Own, *Recent.Counted, Wanted);
  if (Mode != RunMode::Speculative && Mode != RunMode::Solo)
    countTurn(T, Own, Mode);
  if (T.Retries || ++Own.Current->Untimed > Own.Current->Period)
    startTiming(T, Own);
}

static void beforeAttempt(const Thread &T, RunMode Mode, Needs &Wanted) {
  Lane *Own = laneOf(T);
  if (!Own || Own->ThreadNumber != T.Number || T.Retries ||
      Mode > RunMode::Solo) [[unlikely]]
    return beginInFull(T, Mode, Wanted);
  const auto [Source, Counted] = recentOf(*Own, T.Outermost.Source);
  if (Source != T.Outermost.Source || Counted->Untimed >= Counted->Period)
      [[unlikely]]
    return beginInFull(T, Mode, Wanted);
  ++Counted->Untimed;
  enterBlock(*Own, *Counted, Wanted);
}

[[gnu::noinline]] static void endInFull(const Thread &T, Lane &Own,
                                        bool Committed) {
  area::Counts &Counts = *Own.Current->Counts;
  if (!Committed && T.LastAbort.Cause != AbortCause::Cancelled)
    ++Counts.Outcomes.Aborts[static_cast<size_t>(T.LastAbort.Cause)];
  Counts.Outcomes.Cancels +=
      T.Counts.Cancels - std::exchange(Own.CancelsSeen, T.Counts.Cancels);
  Counts.MostRetries = std::max<uint64_t>(Counts.MostRetries, T.Retries);
  if (Own.Weight)
    finishTiming(T, Own, Committed);
  Own.Weight = 0;
}

static void attemptEnding(const Thread &T) {
  const bool Committed = T.State == Status::Committed;
  Lane *Own = laneOf(T);
  // The child of a fork may be ending its parent's attempt.
  if (!Own) [[unlikely]]
    return;
  if (Committed)
    countCommit(T, *Own);
  if (!Committed || Own->Weight || T.Counts.Cancels != Own->CancelsSeen)
      [[unlikely]]
    endInFull(T, *Own, Committed);
}

static void countStall(Lane &Own, WaitKind Why, Ticks Length) {
  Tally &Block = *Own.Current;
  area::Stall *&Counted =
      Block.Stalls[scramble(Own.Culprit) % std::size(Block.Stalls)];
  if (!Counted || Counted->Culprit != Own.Culprit || Counted->Why != Why)
    Counted = recordOf<area::Stall>(
        Own, area::Kind::Stall,
        uint64_t{Own.Culprit} << 8 | static_cast<uint64_t>(Why),
        [&] { return area::Stall{{}, Block.Of, Own.Culprit, Why, 0, 0}; });
  if (Counted) {
    ++Counted->Count;
    Counted->Spent += Length;
  }
}

static void beforeAccess(const Thread &T, AccessKind Kind, Access Where,
                         const Site *Source) {
  if (isSerial(T) || !laneOf(T))
    return;
  Lane &Own = *laneOf(T);
  const bool IsWrite = Kind == AccessKind::Write;
  Own.Writes += IsWrite;
  if (!IsWrite && --Own.ReadCredit <= 0) {
    Own.WantsReads = false;
    Own.TracesReads = TracesAllReads;
  }
  Own.Touches.add({Where | (IsWrite ? TouchIsWrite : 0), Source});
}

static void rolledBack(const Thread &T) {
  Lane *Own = laneOf(T);
  if (!Own || isSerial(T))
    return;
  const AbortRecord &Abort = T.LastAbort;
  // The write that gave way was journalled before it tried, and never won.
  const bool WriteFailed =
      Abort.Type == ConflictType::WriteWrite &&
      Abort.Cause != AbortCause::ByOther &&
      Own->Touches.ownSize() != Own->TouchesBegin &&
      Own->Touches.last().Where == (Abort.Where | TouchIsWrite);
  if (WriteFailed)
    Own->Touches.last().Where = 0;
  const uint64_t FirstTouch = Own->TouchesBegin;
  endEpisode(*Own, T.AbandonedAt, false);
  if (Abort.Type != ConflictType::None && !isReplayed())
    countConflict(T, *Own, FirstTouch, Abort);
}

static void beforeWait(const Thread &T, const WaitRecord &Wait) {
  Lane *Own = laneOf(T);
  if (!Own || !T.Depth)
    return;
  Own->WaitingFor = Wait.Kind;
  Own->WaitBegin = now();
  Own->Culprit = Wait.Other ? currentBlockOf(*Wait.Other) : 0;
}

static void afterWait(const Thread &T) {
  Lane *Own = laneOf(T);
  if (!Own || Own->WaitingFor == WaitKind::None)
    return;
  const WaitKind Why = std::exchange(Own->WaitingFor, WaitKind::None);
  const Ticks End = std::max(now(), Own->WaitBegin);
  const Ticks Length = End - Own->WaitBegin;
  Own->WaitedInside += Length;
  countStall(*Own, Why, Length);
  // A sleep in tmdb_retry is no loss.
  if (Why == WaitKind::Change)
    return;
  Own->Current->Counts->Spent.Waiting += Length;
  if ((Own->UnplacedWaits += Length) > TicksPerSample && Own->Row)
    addTime(*Own->Row, &area::Times::Waiting, Own->WaitBegin, End,
            std::exchange(Own->UnplacedWaits, 0));
}

static void beforeFork() {
  AreaMutex.lock();
  HeapMutex.lock();
}

static void afterFork(bool InChild) {
  if (InChild) {
    // Relaxed: there is no other thread.
    for (const Lane *Each = Lanes.exchange(nullptr, Relaxed); Each;
         Each = Each->Next)
      Self.dataIn(*Each->Owner).store(nullptr, Relaxed);
    forgetConflicts();
    forgetCatalog();
    abandonArea();
  }
  HeapMutex.unlock();
  AreaMutex.unlock();
}

static void conflictReplayed(const Thread &T, const AbortRecord &Why) {
  if (Lane *Own = laneOf(T))
    countConflict(T, *Own, Own->TouchesBegin, Why);
}

static void conflictAhead(const Thread &T, const AbortRecord &Why,
                          bool &Waits) {
  if (const Lane *Own = laneOf(T))
    Waits |= !isWinnerKnown(T, *Own, Why);
}

void startTool() {
  if (!*ProfileFolder)
    return;
  TracesAllReads = isReplayed() || Options.Reads == ReadsOption::Visible ||
                   Options.Manager == ManagerOption::Priority;
  Self = Tool::enlist(NoMeasuredTurns | EveryWrite | WholeLogs);
  Self.on(events::BeforeAttempt, beforeAttempt);
  Self.on(events::BeforeAccess, beforeAccess);
  Self.on(events::AttemptEnding, attemptEnding);
  Self.on(events::RolledBack, rolledBack);
  Self.on(events::BeforeWait, beforeWait);
  Self.on(events::AfterWait, afterWait);
  Self.on(events::BeforeFork, beforeFork);
  Self.on(events::AfterFork, afterFork);
  Self.on(ConflictAhead, conflictAhead);
  Self.on(ConflictReplayed, conflictReplayed);
  Self.turnOn();
  watchHeap(Self);
}

} // namespace tmdb::profile
