// Starts the profiler, and handles the core's events. Most attempts run under a
// waiver: the core counts them on its fast paths, and the handlers here see
// only their writes and rollbacks. ThreadProfile.h has an overview.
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

/// A thread earns the credit to journal one read in this many ticks.
/// Journalling a read costs a few dozen ticks, so that takes about 1% of the
/// time.
static constexpr Ticks TicksPerJournalledRead = 4096;
/// The most credit that a thread may hold, and the most that it earns between
/// two attempts. While threads take turns they spend no credit. If they could
/// save it up, they would spend it all in their next trial of speculation,
/// which would then look slower than it is.
static constexpr int64_t MostReadCredit = 20'000, MostCreditAtOnce = 1000;

static constinit Arena Storage;
/// Set if a read can win a conflict, since the victim must then find that read
/// in the journal. Also set in a replay, where speed matters less.
static bool JournalsAllReads;

[[gnu::cold]] static ThreadProfile &createThreadProfile(const Thread &T) {
  ThreadProfile &New = *static_cast<ThreadProfile *>(
      mapPages(sizeof(ThreadProfile), "a thread's profile"));
  New.Owner = &T;
  New.Attempts.reserve(1024);
  New.Accesses.reserve(isReplayed() ? 1 << 22 : 1 << 14);
  New.AccountedUntil = now();
  New.ReadCredit = MostReadCredit;
  // Journal reads from the start until the credit first runs out, so that a
  // short run has the lines of all its reads.
  New.WantsReads = true;
  const MutexGuard Guard(AreaMutex);
  openArea();
  if ((New.TimelineRef =
           appendZeroed<area::ThreadTimeline>(area::Kind::ThreadTimeline))) {
    New.Timeline = &at<area::ThreadTimeline>(New.TimelineRef);
    New.Timeline->FirstThread = T.Number;
    New.Timeline->Shift = FirstShift;
  }
  New.Next = ThreadProfiles.own();
  // Release, for both stores: see the acquires in profileOf and countConflict.
  ThreadProfiles.store(&New, Release);
  Self.dataIn(T).store(&New, Release);
  return New;
}

/// Called at a thread's first attempt, and at its first after a fork. The
/// thread takes over the profile that its descriptor has, or gets a new one.
[[gnu::cold]] static ThreadProfile &adoptThreadProfile(const Thread &T) {
  ThreadProfile &Own = profileOf(T) ? *profileOf(T) : createThreadProfile(T);
  Own.ThreadNumber = T.Number;
  request::waivers(Self, &Own.GivenWaivers);
  if (Own.Timeline)
    ++Own.Timeline->ThreadCount;
  return Own;
}

[[gnu::noinline]] static BlockTally &findTally(const Thread &T,
                                               ThreadProfile &Own) {
  const uint64_t Key =
      scramble(blockId(*T.Outermost.Source, T.Outermost.Resume.ReturnAddress));
  if (BlockTally *const *Known = Own.Tallies.find(Key))
    return **Known;
  listNewModules();
  const MutexGuard Guard(AreaMutex);
  BlockTally &New = *Storage.create<BlockTally>();
  New.BlockRef = New.Spare.BlockRef = blockOf(T.Outermost);
  New.Spare.Timeline = Own.TimelineRef;
  const Ref Offset = New.BlockRef ? append(area::Kind::Counts, New.Spare) : 0;
  New.Counts = Offset ? &at<area::Counts>(Offset) : &New.Spare;
  return *(Own.Tallies[Key] = &New);
}

/// Counts an attempt that must run in serial mode, under the operation that
/// forces it to. If an earlier attempt aborted at that operation, the abort
/// names it. Otherwise it is the first unsafe operation of the block.
[[gnu::noinline]] static void countSerialRun(const Thread &T,
                                             ThreadProfile &Own, RunMode Mode) {
  const Site *Forced = nullptr;
  if (Mode != RunMode::Progress)
    Forced = T.Retries && T.Instrumented
                 ? T.LastAbort.Source
                 : T.Outermost.Source->firstUnsafeSite();
  if (auto *Counted = recordOf<area::SerialRuns>(
          Own, area::Kind::SerialRuns,
          addressOf(Forced) << 8 | static_cast<Word>(Mode), [&] {
            return area::SerialRuns{
                {}, Own.current().BlockRef, placeOf(Forced), Mode, 0};
          }))
    ++Counted->Count;
}

/// Closes the open run of journalled accesses, if there is one, by adding an
/// entry for their attempt.
static void closeAttemptInJournal(ThreadProfile &Own, Word Time,
                                  bool Committed) {
  if (Own.Accesses.ownSize() == Own.AccessesBegin)
    return;
  Own.AccessesBegin = Own.Accesses.ownSize();
  Own.Attempts.add({Own.AccessesBegin, Time, Own.AccessesBlock, Committed});
}

/// Starts to journal for the current attempt. If accesses are still open, they
/// are from an attempt that ran under a waiver. That attempt must have
/// committed, because the profiler hears of every rollback.
static void openAttemptInJournal(const Thread &T, ThreadProfile &Own) {
  closeAttemptInJournal(Own, 0, /*Committed=*/true);
  Own.AccessesBegun = T.Begun;
  // Release: a thread that sees the new block also sees the entry just added.
  threadFence(Release);
  Own.AccessesBlock = Own.current().BlockRef;
}

/// Adds the credit that the thread has earned, and returns whether its next
/// attempt should journal its reads.
static bool wantsReads(ThreadProfile &Own) {
  if (!Own.WantsReads)
    return false;
  const Ticks Earned = since(Own.CreditedAt, now()) / TicksPerJournalledRead;
  Own.CreditedAt += Earned * TicksPerJournalledRead;
  Own.ReadCredit = std::min<int64_t>(
      Own.ReadCredit + std::min<Ticks>(Earned, MostCreditAtOnce),
      MostReadCredit);
  return Own.ReadCredit > 0;
}

/// The core sends this event only for an attempt that does not run under a
/// waiver, and each such attempt is timed.
static void beforeAttempt(const Thread &T, RunMode Mode, Needs &Wanted) {
  ThreadProfile *Known = profileOf(T);
  ThreadProfile &Own = Known && OwnWaivers ? *Known : adoptThreadProfile(T);
  const Word Key = waiverKey(T.Outermost);
  Waiver &Slot = Own.GivenWaivers.slotFor(Key);
  if (Slot.Key != Key || !T.Retries)
    settleWaiver(Own, Slot);
  if (Slot.Key != Key) {
    Slot.Subject = &findTally(T, Own);
    Slot.Key = Key;
    // Release: a thread that finds this tally through LatestSubject also sees
    // the tally's BlockRef.
    threadFence(Release);
  }
  Own.GivenWaivers.LatestSubject = Slot.Subject;
  openAttemptInJournal(T, Own);
  Own.IsTimed = true;
  Own.MustRunAlone = Mode > RunMode::Solo;
  Own.HasJournalledReads = JournalsAllReads;
  Own.Writes = 0;
  if (Own.MustRunAlone)
    countSerialRun(T, Own, Mode);
  if (Mode == RunMode::Speculative)
    Wanted |=
        EveryWrite | (JournalsAllReads || wantsReads(Own) ? EveryRead : 0);
}

static void attemptStarted(const Thread &T) {
  if (ThreadProfile *Own = profileOf(T); Own && Own->IsTimed) {
    Own->WaitedInside = 0;
    Own->Begin = now();
  }
}

static void measure(area::SetSize &Sizes, uint64_t Size) {
  Sizes.Total += Size;
  Sizes.Largest = std::max(Sizes.Largest, Size);
}

static void countTimedCommit(const Thread &T, ThreadProfile &Own) {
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
  ThreadProfile *Known = profileOf(T);
  // The child of a fork may be ending its parent's attempt.
  if (!Known) [[unlikely]]
    return;
  ThreadProfile &Own = *Known;
  const Ticks End = Own.IsTimed ? now() : 0;
  if (Own.AccessesBegun != T.Begun)
    openAttemptInJournal(T, Own);
  area::Counts &Counts = *Own.current().Counts;
  const bool Committed = T.State == Status::Committed;
  if (Committed && !isSerial(T)) {
    Counts.Outcomes.HardwareCommits += T.InHardware;
    // takeCommitTime leaves a commit's time in Fast.Bound. If the attempt took
    // no time, that field is no later than the snapshot.
    closeAttemptInJournal(Own, T.Fast.Bound > T.Snapshot ? T.Fast.Bound : 0,
                          true);
  }
  if (!Committed)
    ++(T.LastAbort.Cause == AbortCause::Cancelled
           ? Counts.Outcomes.Cancels
           : Counts.Outcomes.Aborts[static_cast<size_t>(T.LastAbort.Cause)]);
  // The core counted an untimed attempt as a commit when it began, so only a
  // rollback needs more work.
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
  if (const ThreadProfile *Own = profileOf(T))
    ++Own->current().Counts->Outcomes.Cancels;
}

static void beforeAccess(const Thread &T, AccessKind Kind, Access Where,
                         const Site *Source) {
  ThreadProfile *Known = profileOf(T);
  if (isSerial(T) || !Known)
    return;
  ThreadProfile &Own = *Known;
  if (Own.AccessesBegun != T.Begun)
    openAttemptInJournal(T, Own);
  const bool IsWrite = Kind == AccessKind::Write;
  if (IsWrite) [[likely]] {
    ++Own.Writes;
  } else {
    Own.HasJournalledReads = true;
    Own.WantsReads &= --Own.ReadCredit > 0;
  }
  Own.Accesses.add({Where | (IsWrite ? WriteFlag : 0), Source});
}

static void rolledBack(const Thread &T) {
  ThreadProfile *Own = profileOf(T);
  if (!Own || isSerial(T))
    return;
  const AbortRecord &Abort = T.LastAbort;
  // A write is journalled before it tries to take its lock. If the attempt
  // aborted because that write failed, erase the entry, so that no other victim
  // takes the write for a winner.
  const bool WriteFailed =
      Abort.Type == ConflictType::WriteWrite &&
      Abort.Cause != AbortCause::ByOther &&
      Own->Accesses.ownSize() != Own->AccessesBegin &&
      Own->Accesses.last().Where == (Abort.Where | WriteFlag);
  if (WriteFailed)
    Own->Accesses.last().Where = 0;
  const uint64_t FirstAccess = Own->AccessesBegin;
  closeAttemptInJournal(*Own, T.AbandonedAt, false);
  if (!isReplayed())
    Own->LostTo = 0;
  if (Abort.Type != ConflictType::None && !isReplayed())
    countConflict(T, *Own, FirstAccess, Abort);
}

static void settleAllWaivers(const Thread &T) {
  if (ThreadProfile *Own = profileOf(T))
    for (Waiver &Each : Own->GivenWaivers.Slots)
      settleWaiver(*Own, Each);
}

static void threadDetached(const Thread &T) {
  settleAllWaivers(T);
  request::waivers(Self, nullptr);
}

/// If the program calls exit inside a block, that block never commits. So the
/// commit that a waiver counted in advance is taken back.
static void programEnding(int &) {
  const Thread *T = ownThread();
  ThreadProfile *Own = T ? profileOf(*T) : nullptr;
  if (!Own || !OwnWaivers)
    return;
  if (T->Depth && T->State == Status::Active && !Own->IsTimed)
    takeBackCommit(*T, *Own);
  settleAllWaivers(*T);
}

static void beforeFork() {
  AreaMutex.lock();
  PathsMutex.lock();
}

/// A child drops all of its parent's profile, and starts one of its own at its
/// first attempt.
static void afterFork(bool InChild) {
  if (InChild) {
    // Relaxed: there is no other thread.
    for (const ThreadProfile *Each = ThreadProfiles.exchange(nullptr, Relaxed);
         Each; Each = Each->Next)
      Self.dataIn(*Each->Owner).store(nullptr, Relaxed);
    request::waivers(Self, nullptr);
    forgetConflicts();
    forgetCatalog();
    abandonArea();
  }
  PathsMutex.unlock();
  AreaMutex.unlock();
}

static void conflictReplayed(const Thread &T, const AbortRecord &Why) {
  if (ThreadProfile *Own = profileOf(T))
    countConflict(T, *Own, Own->AccessesBegin, Why);
}

static void conflictAhead(const Thread &T, const AbortRecord &Why,
                          bool &Waits) {
  if (const ThreadProfile *Own = profileOf(T))
    Waits |= !isWinnerKnown(T, *Own, Why);
}

void startTool() {
  if (!*ProfileFolder)
    return;
  JournalsAllReads = isReplayed() || Options.Reads == ReadsOption::Visible ||
                     Options.Manager == ManagerOption::Priority;
  // Make the area now, since the program may enter a sandbox before its first
  // block.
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
