// Counts every attempt. Most have a waiver, so that the core counts them on its
// shortcuts, and the handlers here see only their writes and their rollbacks.
#include "core/Seam.h"
#include "support/Arena.h"
#include "support/Options.h"
#include "tools/common/BetweenTools.h"
#include "tools/profile/Catalog.h"
#include "tools/profile/Conflicts.h"
#include "tools/profile/Heap.h"
#include "tools/profile/Timeline.h"
#include "tools/profile/Timing.h"
#include "tools/profile/Waits.h"

#include <algorithm>
#include <utility>

namespace tmdb::profile {

/// Tracing a read costs a few dozen ticks, so this keeps it to about 1%.
static constexpr Ticks TicksPerTracedRead = 4096;
/// Credit that was saved while the threads took turns would be spent on their
/// next trial of speculation, and make that look slow. So a gap earns little.
static constexpr int64_t MostReadCredit = 20'000, MostCreditAtOnce = 1000;

static constinit Arena Storage;
/// Visible reads can win, and a replay has time to spare.
static bool TracesAllReads;

[[gnu::cold]] static Lane &createLane(const Thread &T) {
  Lane &New =
      *static_cast<Lane *>(mapPages(sizeof(Lane), "a thread's profile"));
  New.Owner = &T;
  New.Episodes.reserve(1024);
  New.Touches.reserve(isReplayed() ? 1 << 22 : 1 << 14);
  New.AccountedUntil = now();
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
  request::waivers(Self, &Own.Given);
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
            return area::Turn{{}, Own.current().Of, placeOf(Forced), Mode, 0};
          }))
    ++Counted->Count;
}

static void endEpisode(Lane &Own, Word Time, bool Committed) {
  if (Own.Touches.ownSize() == Own.TouchesBegin)
    return;
  Own.TouchesBegin = Own.Touches.ownSize();
  Own.Episodes.add({Own.TouchesBegin, Time, Own.TouchesOf, Committed});
}

/// Any touches before are of a waived attempt, which has committed unheard.
static void beginEpisode(const Thread &T, Lane &Own) {
  endEpisode(Own, 0, /*Committed=*/true);
  Own.TouchesBegun = T.Begun;
  // Release: whoever sees the new block also sees that episode.
  threadFence(Release);
  Own.TouchesOf = Own.current().Of;
}

static bool wantsReads(Lane &Own) {
  if (!Own.WantsReads)
    return false;
  const Ticks Earned = since(Own.CreditedAt, now()) / TicksPerTracedRead;
  Own.CreditedAt += Earned * TicksPerTracedRead;
  Own.ReadCredit = std::min<int64_t>(
      Own.ReadCredit + std::min<Ticks>(Earned, MostCreditAtOnce),
      MostReadCredit);
  return Own.ReadCredit > 0;
}

static void beforeAttempt(const Thread &T, RunMode Mode, Needs &Wanted) {
  Lane *Known = laneOf(T);
  Lane &Own = Known && OwnWaivers ? *Known : joinLane(T);
  const Word Key = waiverKey(T.Outermost);
  Waiver &Slot = Own.Given.slotFor(Key);
  if (Slot.Key != Key || !T.Retries)
    settle(Own, Slot);
  if (Slot.Key != Key) {
    Slot.Subject = &findTally(T, Own);
    Slot.Key = Key;
    // Release: another thread that finds the tally finds its block.
    threadFence(Release);
  }
  Own.Given.LatestSubject = Slot.Subject;
  beginEpisode(T, Own);
  Own.IsTimed = true;
  Own.MustRunAlone = Mode > RunMode::Solo;
  Own.HasTracedReads = TracesAllReads;
  Own.Writes = 0;
  if (Own.MustRunAlone)
    countTurn(T, Own, Mode);
  if (Mode == RunMode::Speculative)
    Wanted |= EveryWrite | (TracesAllReads || wantsReads(Own) ? EveryRead : 0);
}

static void attemptStarted(const Thread &T) {
  if (Lane *Own = laneOf(T); Own && Own->IsTimed) {
    Own->WaitedInside = 0;
    Own->Begin = now();
  }
}

static void measure(area::SetSize &Sizes, uint64_t Size) {
  Sizes.Total += Size;
  Sizes.Largest = std::max(Sizes.Largest, Size);
}

static void countTimedCommit(const Thread &T, Lane &Own) {
  area::Counts &Counts = *Own.current().Counts;
  ++Counts.Outcomes.Commits[static_cast<size_t>(T.Mode)];
  if (isSerial(T))
    return;
  uint64_t Reads = 0;
  forEachRead(T, [&](Access) { ++Reads; });
  measure(Counts.Reads, Reads);
  measure(Counts.Writes, Own.Writes);
  ++Counts.Measured;
}

static void attemptEnding(const Thread &T) {
  Lane *Known = laneOf(T);
  // The child of a fork may be ending its parent's attempt.
  if (!Known) [[unlikely]]
    return;
  Lane &Own = *Known;
  const Ticks End = Own.IsTimed ? now() : 0;
  if (Own.TouchesBegun != T.Begun)
    beginEpisode(T, Own);
  area::Counts &Counts = *Own.current().Counts;
  const bool Committed = T.State == Status::Committed;
  if (Committed && !isSerial(T)) {
    Counts.Outcomes.HardwareCommits += T.InHardware;
    // A commit with its time is newer than the snapshot; see takeCommitTime.
    endEpisode(Own, T.Fast.Bound > T.Snapshot ? T.Fast.Bound : 0, true);
  }
  if (!Committed)
    ++(T.LastAbort.Cause == AbortCause::Cancelled
           ? Counts.Outcomes.Cancels
           : Counts.Outcomes.Aborts[static_cast<size_t>(T.LastAbort.Cause)]);
  if (!std::exchange(Own.IsTimed, false)) {
    if (!Committed)
      estimateRollback(T, Own);
    return;
  }
  Own.MustRunAlone = false;
  Counts.MostRetries = std::max<uint64_t>(Counts.MostRetries, T.Retries);
  if (Committed)
    countTimedCommit(T, Own);
  finishTiming(T, Own, End);
}

static void beforeNestedCancel(const Thread &T, const Scope &) {
  if (const Lane *Own = laneOf(T))
    ++Own->current().Counts->Outcomes.Cancels;
}

static void beforeAccess(const Thread &T, AccessKind Kind, Access Where,
                         const Site *Source) {
  Lane *Known = laneOf(T);
  if (isSerial(T) || !Known)
    return;
  Lane &Own = *Known;
  if (Own.TouchesBegun != T.Begun)
    beginEpisode(T, Own);
  const bool IsWrite = Kind == AccessKind::Write;
  if (IsWrite) [[likely]] {
    ++Own.Writes;
  } else {
    Own.HasTracedReads = true;
    Own.WantsReads &= --Own.ReadCredit > 0;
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
  if (!isReplayed())
    Own->LostTo = 0;
  if (Abort.Type != ConflictType::None && !isReplayed())
    countConflict(T, *Own, FirstTouch, Abort);
}

static void settleAll(const Thread &T) {
  if (Lane *Own = laneOf(T))
    for (Waiver &Each : Own->Given.Slots)
      settle(*Own, Each);
}

static void threadDetached(const Thread &T) {
  settleAll(T);
  request::waivers(Self, nullptr);
}

/// A block that has called exit never commits.
static void programEnding(int &) {
  const Thread *T = ownThread();
  Lane *Own = T ? laneOf(*T) : nullptr;
  if (!Own || !OwnWaivers)
    return;
  if (T->Depth && T->State == Status::Active && !Own->IsTimed)
    takeBackCommit(*T, *Own);
  settleAll(*T);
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
    request::waivers(Self, nullptr);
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
  // Now, since the program may enter a sandbox before its first block.
  openArea();
  listNewModules();
  prepareTiming();
  Self = Tool::enlist();
  Self.on(events::BeforeAttempt, beforeAttempt);
  Self.on(events::BeforeAccess, beforeAccess);
  Self.on(events::AttemptEnding, attemptEnding);
  Self.on(events::RolledBack, rolledBack);
  Self.on(events::AttemptStarted, attemptStarted);
  Self.on(events::BeforeNestedCancel, beforeNestedCancel);
  Self.on(events::ThreadDetached, threadDetached);
  Self.on(events::ProgramEnding, programEnding);
  Self.on(events::BeforeFork, beforeFork);
  Self.on(events::AfterFork, afterFork);
  Self.on(ConflictAhead, conflictAhead);
  Self.on(ConflictReplayed, conflictReplayed);
  Self.on(ConflictsExplained, [] { Self.turnOff(); });
  watchWaits(Self);
  Self.turnOn();
  watchHeap(Self);
}

} // namespace tmdb::profile
