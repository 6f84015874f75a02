// Fills a lane's intervals and its lists of attempts.
#include "tools/profile/Timeline.h"

#include <algorithm>

namespace tmdb::profile {

static void widen(area::Lane &Row) {
  for (size_t I = 0; I != area::IntervalCount / 2; ++I) {
    const area::Interval A = Row.Intervals[2 * I], B = Row.Intervals[2 * I + 1];
    Row.Intervals[I] = {
        {A.Spent.Useful + B.Spent.Useful, A.Spent.Wasted + B.Spent.Wasted,
         A.Spent.Serial + B.Spent.Serial, A.Spent.Waiting + B.Spent.Waiting},
        A.Commits + B.Commits,
        A.Aborts + B.Aborts};
  }
  std::fill_n(Row.Intervals + area::IntervalCount / 2, area::IntervalCount / 2,
              area::Interval{});
  ++Row.Shift;
}

/// Processors' counters may differ a little.
static Ticks sinceStart(Ticks Time) {
  return std::max(Time, header().Start) - header().Start;
}

static size_t intervalAt(area::Lane &Row, Ticks Time) {
  while (sinceStart(Time) >> Row.Shift >= area::IntervalCount)
    widen(Row);
  return sinceStart(Time) >> Row.Shift;
}

void addTime(area::Lane &Row, Ticks area::Times::*Kind, Ticks Begin, Ticks End,
             Ticks Amount) {
  const size_t Last = intervalAt(Row, End);
  const Ticks From = sinceStart(std::min(Begin, End)), To = sinceStart(End);
  Ticks Left = Amount;
  for (size_t I = From >> Row.Shift; I != Last && From != To; ++I) {
    const Ticks Covered =
        ((I + 1) << Row.Shift) - std::max(From, I << Row.Shift);
    // Floating point would raise the program's exception flags.
    const auto Share = std::min<Ticks>(Left, static_cast<__uint128_t>(Amount) *
                                                 Covered / (To - From));
    Row.Intervals[I].Spent.*Kind += Share;
    Left -= Share;
  }
  Row.Intervals[Last].Spent.*Kind += Left;
}

void addAttempt(area::Lane &Row, const area::Attempt &Timed, uint32_t Weight) {
  area::Interval &Into = Row.Intervals[intervalAt(Row, Timed.End)];
  if (Timed.Committed)
    Into.Commits += Weight;
  else if (Timed.Cause != abi::AbortCause::Cancelled)
    Into.Aborts += Weight;
  const uint64_t Number = Row.AttemptsTimed;
  (Number < area::AttemptsKept ? Row.Earliest
                               : Row.Latest)[Number % area::AttemptsKept] =
      Timed;
  // Release: the tool may be looking.
  atomically(Row.AttemptsTimed).store(Number + 1, Release);
}

} // namespace tmdb::profile
