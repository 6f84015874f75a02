// Short blocks often finish sooner if their threads take turns: alone, a block
// needs no barriers, and its data stays in one processor's cache. Only
// measuring tells, so the runtime tries the other way now and then.
#ifndef TMDB_RT_CORE_SERIAL_PACE_H
#define TMDB_RT_CORE_SERIAL_PACE_H

#include <stdint.h>

namespace tmdb {

class Pace {
public:
  /// A period is at least this long.
  static constexpr uint64_t PeriodMicroseconds = 500;

  bool takesTurns() const { return Settled != IsOnTrial; }

  /// The transactions a microsecond of the period that has ended.
  void notePeriod(double Rate);

private:
  /// Speculation is kept unless turns beat it by this much, since a thread may
  /// have to wait for its turn.
  static constexpr double Margin = 1.1;
  /// Blocks that come more seldom cannot gain enough to make up for a trial.
  static constexpr double LeastRate = 0.02;
  static constexpr uint32_t ShortestStay = 4, LongestStay = 128;

  void endTrial(double Rate);

  /// Whether it takes turns, outside trials.
  bool Settled = false;
  bool IsOnTrial = false;
  /// In periods: from one trial to the next, and since the last change of ways.
  uint32_t Stay = ShortestStay, Elapsed = 0;
  double SettledRate = 0, LastRate = 0;
};

} // namespace tmdb

#endif
