// Chooses between speculating and taking turns. Short blocks often finish
// sooner if their threads take turns: alone, a block needs no barriers, and its
// data stays in one processor's cache. Only measuring tells which way is
// faster.
//
// Pace is given the number of blocks that began in each short *period*. It
// normally keeps to its preferred way. Now and then it runs a *trial* of the
// other way, which becomes the preferred one if it stays faster for long
// enough.
#ifndef TMDB_RT_CORE_SERIAL_PACE_H
#define TMDB_RT_CORE_SERIAL_PACE_H

#include <stdint.h>

namespace tmdb {

class Pace {
public:
  /// A period is at least this long.
  static constexpr uint64_t PeriodMicroseconds = 500;

  /// The blocks that all threads began in some time.
  struct Span {
    double Blocks = 0, Microseconds = 0;

    double rate() const { return Blocks / Microseconds; }
    /// Adds More, after multiplying the present values by Kept so that older
    /// periods count for less.
    void add(Span More, double Kept = 1) {
      Blocks = Kept * Blocks + More.Blocks;
      Microseconds = Kept * Microseconds + More.Microseconds;
    }
  };

  bool takesTurns() const { return PrefersTurns != IsOnTrial; }

  void notePeriod(Span Period);

private:
  /// Speculation is kept unless turns beat it by this much, since a thread may
  /// have to wait for its turn.
  static constexpr double Margin = 1.1;
  /// In blocks per microsecond. Below this rate, taking turns cannot gain
  /// enough to make up for a trial.
  static constexpr double LeastRate = 0.02;
  /// The preferred way is judged by about this many of the latest microseconds,
  /// and a trial must win for as long. That covers a few of the kernel's time
  /// slices, so the measurement shows what a preempted thread costs the others.
  static constexpr double Horizon = 12'000;
  /// The time until the next trial is StayFactor times what the last trial
  /// lost, but at most LongestStay microseconds. These are the bounds of that
  /// factor.
  static constexpr double LeastStayFactor = 4, MostStayFactor = 128;
  static constexpr double LongestStay = 500'000;

  void noteUsualPeriod(Span Period);
  void noteTrialPeriod(Span Period);
  void endTrial(double Lost, double NewStayFactor);

  /// Whether threads take turns, outside trials.
  bool PrefersTurns = false;
  bool IsOnTrial = false;
  /// The number of periods since a trial began or ended.
  uint32_t Periods = 0;
  double StayFactor = LeastStayFactor;
  /// In microseconds.
  double UntilTrial = LeastStayFactor * PeriodMicroseconds;
  Span Usual, Trial, LastPeriod;
};

} // namespace tmdb

#endif
