// Fills a thread's intervals, and its lists of attempts.
#include "tools/profile/Timeline.h"

#include <algorithm>

namespace tmdb::profile {

static void widen(area::ThreadTimeline &Row) {
  for (size_t I = 0; I != area::IntervalCount / 2; ++I) {
    const area::Interval A = Row.Intervals[2 * I], B = Row.Intervals[2 * I + 1];
    Row.Intervals[I] = {{A.Useful + B.Useful, A.Wasted + B.Wasted,
                         A.Serial + B.Serial, A.Waiting + B.Waiting},
                        A.Commits + B.Commits,
                        A.Aborts + B.Aborts};
  }
  std::fill_n(Row.Intervals + area::IntervalCount / 2, area::IntervalCount / 2,
              area::Interval{});
  ++Row.Shift;
}

static Ticks sinceStart(Ticks Time) { return since(header().Start, Time); }

static size_t intervalAt(area::ThreadTimeline &Row, Ticks Time) {
  while (sinceStart(Time) >> Row.Shift >= area::IntervalCount)
    widen(Row);
  return sinceStart(Time) >> Row.Shift;
}

void spread(ThreadProfile &Own, uint64_t area::Interval::*What, Ticks Begin,
            Ticks End, uint64_t Amount) {
  if (!Own.Timeline)
    return;
  area::ThreadTimeline &Row = *Own.Timeline;
  const size_t Last = intervalAt(Row, End);
  const Ticks From = sinceStart(std::min(Begin, End)), To = sinceStart(End);
  Ticks Left = Amount;
  for (size_t I = From >> Row.Shift; I != Last && From != To; ++I) {
    const Ticks Covered =
        ((I + 1) << Row.Shift) - std::max(From, I << Row.Shift);
    // This uses integers, because floating-point arithmetic would change the
    // program's exception flags.
    const auto Share = std::min<Ticks>(Left, static_cast<__uint128_t>(Amount) *
                                                 Covered / (To - From));
    Row.Intervals[I].*What += Share;
    Left -= Share;
  }
  Row.Intervals[Last].*What += Left;
}

void addTime(ThreadProfile &Own, BlockTally &Block, Ticks area::Times::*Kind,
             Ticks Begin, Ticks End, Ticks Amount) {
  Block.Counts->Spent.*Kind += Amount;
  // Serial time is a part of the useful time, which was added already.
  if (Kind != &area::Times::Serial)
    Own.AccountedUntil += Amount;
  spread(Own, Kind, Begin, End, Amount);
}

void addAttempt(ThreadProfile &Own, const area::Attempt &Timed) {
  if (!Own.Timeline)
    return;
  area::ThreadTimeline &Row = *Own.Timeline;
  const uint64_t Number = Row.AttemptsTimed;
  (Number < area::AttemptsKept ? Row.Earliest
                               : Row.Latest)[Number % area::AttemptsKept] =
      Timed;
  // Release: `tmdb profile` may be reading, and must see the attempt if it sees
  // the new count.
  atomically(Row.AttemptsTimed).store(Number + 1, Release);
}

} // namespace tmdb::profile
