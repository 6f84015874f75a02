// Trials get rarer while they change nothing.
#include "core/serial/Pace.h"

#include <algorithm>

namespace tmdb {

// A thread that loses its processor, or a cold cache, only ever slows a period.
// So each way is judged by the better of two.
void Pace::notePeriod(double Rate) {
  const double Best = ++Elapsed > 1 ? std::max(Rate, LastRate) : Rate;
  LastRate = Rate;
  if (IsOnTrial) {
    if (Elapsed == 2)
      endTrial(Best);
  } else if (Settled && Best < LeastRate && Elapsed > 1) {
    *this = {};
  } else if (Elapsed >= Stay && Best >= LeastRate) {
    SettledRate = Best;
    IsOnTrial = true;
    Elapsed = 0;
  }
}

void Pace::endTrial(double Rate) {
  const bool TurnsWin =
      Settled ? SettledRate > Margin * Rate : Rate > Margin * SettledRate;
  Stay = TurnsWin == Settled ? std::min(4 * Stay, LongestStay) : ShortestStay;
  Settled = TurnsWin;
  IsOnTrial = false;
  Elapsed = 0;
}

} // namespace tmdb
