// Reading the clock twice would be a large part of a short attempt. So one
// timed attempt stands for the next transactions of its block, which run under
// a waiver and are each taken to be as long as it was. Only times are
// estimated, never counts. Each time is added to its block and to the timeline
// together, so that the two have the same total.
#include "tools/profile/Timing.h"

#include "tools/profile/Timeline.h"

#include <algorithm>
#include <utility>

namespace tmdb::profile {

/// A thread times every attempt at a block until the block has this many
/// commits and cancels.
static constexpr uint64_t AlwaysTimed = 1024;
/// On average, the attempts under one waiver take at most TicksPerSample in
/// all, which keeps the cost of timing under 1%. They also fall within
/// UsualSpan, so that their time lands near the right place in the timeline.
static constexpr Ticks TicksPerSample = 1 << 16, UsualSpan = 1 << 21;
/// On average a waiver is also for at most one in this many of the block's
/// commits so far. If the process dies, the time of its last waiver is never
/// counted, so that must be a small part of the whole.
static constexpr uint64_t CommitsPerWaived = 16;
/// An estimate may claim time that has not been counted yet only from this far
/// back. So a long idle spell does not leave room for estimates that are too
/// high.
static constexpr Ticks MostUnaccounted = 4 * UsualSpan;

/// What reading the clock adds to a length.
static Ticks ClockCost;

void prepareTiming() {
  ClockCost = UINT64_MAX;
  for (int Tries = 0; Tries != 8; ++Tries) {
    const Ticks Before = now();
    ClockCost = std::min(ClockCost, since(Before, now()));
  }
}

static bool isUseful(const Thread &T) {
  return T.State == Status::Committed ||
         T.LastAbort.Cause == AbortCause::Cancelled;
}

/// Cuts an estimate down, so that the time counted for a thread never exceeds
/// the time that has passed.
static Ticks capEstimate(ThreadProfile &Own, Ticks Estimate, Ticks End) {
  Own.AccountedUntil =
      std::max(Own.AccountedUntil, since(MostUnaccounted, End));
  return std::min(Estimate, since(Own.AccountedUntil, End));
}

static void addEnding(const Thread &T, ThreadProfile &Own, Ticks Begin,
                      Ticks End, Ticks Length) {
  BlockTally &Block = Own.current();
  addTime(Own, Block, isUseful(T) ? &area::Times::Useful : &area::Times::Wasted,
          Begin, End, Length);
  if (T.State == Status::Committed)
    spread(Own, &area::Interval::Commits, End, End, 1);
  else if (!isUseful(T))
    spread(Own, &area::Interval::Aborts, End, End, 1);
}

/// Lets the attempt that has just ended stand for a number of later ones.
static void giveWaiver(const Thread &T, ThreadProfile &Own, Ticks End,
                       Ticks Length) {
  BlockTally &Block = Own.current();
  // The waiver's size depends on the mean length, not on this attempt's, so a
  // block with some long attempts is timed often. One very long attempt raises
  // the mean enough to stop the waivers for a while, and so is not multiplied.
  constexpr Ticks Remembered = 256;
  Block.RecentLengths =
      Block.RecentLengths
          ? Block.RecentLengths - Block.RecentLengths / Remembered + Length
          : Length * Remembered;
  const Ticks Mean = Block.RecentLengths / Remembered + 1;
  uint64_t Done = Block.Counts->Outcomes.Cancels;
  for (const uint64_t Each : Block.Counts->Outcomes.Commits)
    Done += Each;
  const Ticks Apart = since(std::exchange(Block.SampledAt, End), End) /
                      (Done - std::exchange(Block.EndedWhenSampled, Done) + 1);
  Waiver &Slot = Own.GivenWaivers.slotFor(waiverKey(T.Outermost));
  if (Done < AlwaysTimed || Slot.Subject != &Block)
    return;
  const uint64_t Usual =
      std::min({TicksPerSample / Mean, UsualSpan / (Apart + 1),
                Done / CommitsPerWaived});
  // The size is random, since the program may repeat with a period of its own,
  // and a fixed size would then always time the same kind of attempt.
  Block.Waived = Slot.Left = scramble(End) % (2 * Usual + 1);
  Block.SampledLength = Length;
  Slot.Terms = waiverTerms(Own.GivenWaivers.Giver, T.Mode);
  Slot.Commits = &Block.Counts->Outcomes.Commits[static_cast<size_t>(T.Mode)];
}

void finishTiming(const Thread &T, ThreadProfile &Own, Ticks End) {
  BlockTally &Block = Own.current();
  End = std::max(End, Own.Begin);
  const Ticks Length =
      std::max<Ticks>(since(Own.Begin + Own.WaitedInside + ClockCost, End), 1);
  addEnding(T, Own, Own.Begin, End, Length);
  addAttempt(Own, {Own.Begin, End, Block.BlockRef, T.Number, T.Mode,
                   T.State == Status::Committed, T.LastAbort.Cause});
  if (!isUseful(T))
    return;
  if (T.Mode > RunMode::Solo)
    addTime(Own, Block, &area::Times::Serial, Own.Begin, End, Length);
  // A retry, or an attempt that journalled its reads, is slower than the usual
  // attempt, and so must not stand for others.
  else if (!T.Retries && !Own.HasJournalledReads)
    giveWaiver(T, Own, End, Length);
}

void takeBackCommit(const Thread &T, ThreadProfile &Own) {
  --*Own.GivenWaivers.slotFor(waiverKey(T.Outermost)).Commits;
  --Own.current().Waived;
}

void estimateRollback(const Thread &T, ThreadProfile &Own) {
  takeBackCommit(T, Own);
  const Ticks End = now();
  // Use the length of the sampled commit. Few aborted attempts are timed, so
  // with their mean, one slow attempt would be counted many times over.
  const Ticks Length = capEstimate(Own, Own.current().SampledLength, End);
  addEnding(T, Own, End - Length, End, Length);
}

void settleWaiver(ThreadProfile &Own, Waiver &Given) {
  if (!Given.Subject)
    return;
  BlockTally &Block = *static_cast<BlockTally *>(Given.Subject);
  const uint64_t Commits =
      std::exchange(Block.Waived, 0) - std::exchange(Given.Left, 0);
  if (!Commits)
    return;
  const Ticks End = now();
  const Ticks Estimate =
      std::min(Commits * Block.SampledLength, since(Block.SampledAt, End));
  addTime(Own, Block, &area::Times::Useful, Block.SampledAt, End,
          capEstimate(Own, Estimate, End));
  spread(Own, &area::Interval::Commits, Block.SampledAt, End, Commits);
}

} // namespace tmdb::profile
