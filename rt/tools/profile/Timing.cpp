// An attempt that is timed stands for the next ones of its block, which get a
// waiver. Counts are never estimated, only the length of each attempt. A time
// goes to its block and to the timeline at once, so that their sums agree.
#include "tools/profile/Timing.h"

#include "tools/profile/Timeline.h"

#include <algorithm>
#include <utility>

namespace tmdb::profile {

/// A lane times all its attempts at a block until it has made this many.
static constexpr uint64_t AlwaysTimed = 1024;
/// On average a waiver is for attempts that take this long in all, and come
/// within this span. So timing costs under 1%, and the timeline stays sharp.
static constexpr Ticks TicksPerSample = 1 << 16, UsualSpan = 1 << 21;
/// Nor is it for more than about this fraction of the commits so far, since the
/// last one of a process that dies is never settled.
static constexpr uint64_t CommitsPerWaived = 16;
/// Estimates may fill no more of the past than this.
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

/// Cuts an estimate down, so that a thread never spends more time than passes.
static Ticks fit(Lane &Own, Ticks Estimate, Ticks End) {
  Own.AccountedUntil =
      std::max(Own.AccountedUntil, since(MostUnaccounted, End));
  return std::min(Estimate, since(Own.AccountedUntil, End));
}

static void addEnding(const Thread &T, Lane &Own, Ticks Begin, Ticks End,
                      Ticks Length) {
  Tally &Block = Own.current();
  addTime(Own, Block, isUseful(T) ? &area::Times::Useful : &area::Times::Wasted,
          Begin, End, Length);
  if (T.State == Status::Committed)
    spread(Own, &area::Interval::Commits, End, End, 1);
  else if (!isUseful(T))
    spread(Own, &area::Interval::Aborts, End, End, 1);
}

static void giveWaiver(const Thread &T, Lane &Own, Ticks End, Ticks Length) {
  Tally &Block = Own.current();
  // By the mean, so that a block whose attempts vary much is timed often. One
  // long attempt also ends the waivers for a while, and so stands for no more.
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
                      (Done - std::exchange(Block.DoneThen, Done) + 1);
  Waiver &Slot = Own.Given.slotFor(waiverKey(T.Outermost));
  if (Done < AlwaysTimed || Slot.Subject != &Block)
    return;
  const uint64_t Usual =
      std::min({TicksPerSample / Mean, UsualSpan / (Apart + 1),
                Done / CommitsPerWaived});
  // At random, since the program may have a period of its own.
  Block.Waived = Slot.Left = scramble(End) % (2 * Usual + 1);
  Block.SampledLength = Length;
  Slot.Terms = waiverTerms(Own.Given.Giver, T.Mode);
  Slot.Commits = &Block.Counts->Outcomes.Commits[static_cast<size_t>(T.Mode)];
}

void finishTiming(const Thread &T, Lane &Own, Ticks End) {
  Tally &Block = Own.current();
  End = std::max(End, Own.Begin);
  const Ticks Length =
      std::max<Ticks>(since(Own.Begin + Own.WaitedInside + ClockCost, End), 1);
  addEnding(T, Own, Own.Begin, End, Length);
  addAttempt(Own, {Own.Begin, End, Block.Of, T.Number, T.Mode,
                   T.State == Status::Committed, T.LastAbort.Cause});
  if (!isUseful(T))
    return;
  if (T.Mode > RunMode::Solo)
    addTime(Own, Block, &area::Times::Serial, Own.Begin, End, Length);
  // The others would stand for attempts that are quicker.
  else if (!T.Retries && !Own.HasTracedReads)
    giveWaiver(T, Own, End, Length);
}

void takeBackCommit(const Thread &T, Lane &Own) {
  --*Own.Given.slotFor(waiverKey(T.Outermost)).Commits;
  --Own.current().Waived;
}

void estimateRollback(const Thread &T, Lane &Own) {
  takeBackCommit(T, Own);
  const Ticks End = now();
  // Few aborted attempts are timed, so their mean would multiply a slow one.
  const Ticks Length = fit(Own, Own.current().SampledLength, End);
  addEnding(T, Own, End - Length, End, Length);
}

void settle(Lane &Own, Waiver &Given) {
  if (!Given.Subject)
    return;
  Tally &Block = *static_cast<Tally *>(Given.Subject);
  const uint64_t Commits =
      std::exchange(Block.Waived, 0) - std::exchange(Given.Left, 0);
  if (!Commits)
    return;
  const Ticks End = now();
  const Ticks Estimate =
      std::min(Commits * Block.SampledLength, since(Block.SampledAt, End));
  addTime(Own, Block, &area::Times::Useful, Block.SampledAt, End,
          fit(Own, Estimate, End));
  spread(Own, &area::Interval::Commits, Block.SampledAt, End, Commits);
}

} // namespace tmdb::profile
