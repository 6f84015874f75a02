// When trials begin and end. They get rarer while they keep failing.
#include "core/serial/Pace.h"

#include <algorithm>

namespace tmdb {

void Pace::notePeriod(Span Period) {
  ++Periods;
  IsOnTrial ? noteTrialPeriod(Period) : noteUsualPeriod(Period);
  LastPeriod = Period;
}

void Pace::noteUsualPeriod(Span Period) {
  UntilTrial -= Period.Microseconds;
  Usual.add(Period, Horizon / (Horizon + Period.Microseconds));
  if (Periods == 1)
    return;
  // Blocks count as rare only after two slow periods in a row, since one may
  // have been disturbed. The runtime then goes back to speculating.
  if (std::max(Period.rate(), LastPeriod.rate()) < LeastRate) {
    if (PrefersTurns)
      *this = {};
  } else if (UntilTrial <= 0) {
    IsOnTrial = true;
    Periods = 0;
    Trial = {};
  }
}

// A trial goes on for as long as it is winning.
void Pace::noteTrialPeriod(Span Period) {
  // A trial's first period finds the caches cold, so it cannot end the trial.
  if (Periods == 1)
    return;
  Trial.add(Period);
  const double Rate =
      Periods == 2 ? std::max(Period.rate(), LastPeriod.rate()) : Trial.rate();
  const double Gain = Rate / Usual.rate();
  if (PrefersTurns ? Gain * Margin < 1 : Gain <= Margin)
    return endTrial(Trial.Microseconds * (1 - Gain),
                    std::min(4 * StayFactor, MostStayFactor));
  if (Trial.Microseconds >= Horizon) {
    PrefersTurns = !PrefersTurns;
    Usual = Trial;
    endTrial(0, LeastStayFactor);
  }
}

void Pace::endTrial(double Lost, double NewStayFactor) {
  StayFactor = NewStayFactor;
  UntilTrial = std::min(StayFactor * std::max(Lost, double{PeriodMicroseconds}),
                        LongestStay);
  IsOnTrial = false;
  Periods = 0;
}

} // namespace tmdb
