// When the runtime takes turns, given how fast each way is.
#include "core/serial/Pace.h"

#include <gtest/gtest.h>

namespace {

using tmdb::Pace;

struct Rates {
  double Speculating, InTurns;
};

Pace::Span periodAt(double Rate,
                    double Microseconds = Pace::PeriodMicroseconds) {
  return {Rate * Microseconds, Microseconds};
}

/// Returns how many of the periods took turns.
int countTurns(Pace &Measured, Rates Given, int Periods) {
  int Count = 0;
  for (int I = 0; I != Periods; ++I) {
    Count += Measured.takesTurns();
    Measured.notePeriod(
        periodAt(Measured.takesTurns() ? Given.InTurns : Given.Speculating));
  }
  return Count;
}

TEST(Pace, StartsBySpeculating) {
  Pace Measured;
  EXPECT_EQ(countTurns(Measured, {1, 9}, 4), 0);
}

TEST(Pace, SpendsLittleOnTheSlowerWay) {
  Pace Parallel, Contended;
  const int Trials = countTurns(Parallel, {2, 1}, 10000);
  EXPECT_GT(Trials, 0);
  EXPECT_LT(Trials, 200);
  EXPECT_GT(countTurns(Contended, {1, 2}, 10000), 9800);
}

TEST(Pace, PrefersSpeculationInANearTie) {
  Pace Measured;
  countTurns(Measured, {1, 2}, 1000);
  countTurns(Measured, {1, 1.05}, 200);
  EXPECT_LT(countTurns(Measured, {1, 1.05}, 1000), 30);
}

TEST(Pace, FollowsAChangeOfWorkload) {
  Pace Measured;
  countTurns(Measured, {2, 1}, 1000);
  EXPECT_GT(countTurns(Measured, {1, 2}, 1000), 800);
  EXPECT_LT(countTurns(Measured, {2, 1}, 1000), 200);
}

TEST(Pace, NeverTriesTurnsOnRareBlocks) {
  Pace Measured;
  EXPECT_EQ(countTurns(Measured, {0.01, 9}, 1000), 0);
}

TEST(Pace, LeavesTurnsAtOnceWhenBlocksGetLong) {
  Pace Measured;
  countTurns(Measured, {1, 2}, 1000);
  ASSERT_TRUE(Measured.takesTurns());
  EXPECT_LE(countTurns(Measured, {0.002, 0.001}, 1000), 2);
}

TEST(Pace, OverlooksOneDisturbedPeriod) {
  for (int Disturbed = 0; Disturbed != 200; ++Disturbed) {
    Pace Measured;
    countTurns(Measured, {2, 1}, 1000 + Disturbed);
    Measured.notePeriod(periodAt(0.1));
    EXPECT_LE(countTurns(Measured, {2, 1}, 100), 2) << Disturbed;
  }
}

// Speculation is the faster way, until a thread loses its processor in a block.
TEST(Pace, CountsStalls) {
  Pace Measured;
  double InTurns = 0, Speculating = 0;
  for (int SinceStall = 0; InTurns + Speculating < 5e6;) {
    const bool TakesTurns = Measured.takesTurns();
    const bool Stalls = !TakesTurns && ++SinceStall % 8 == 0;
    const Pace::Span Period =
        Stalls ? periodAt(0.03, 20'000) : periodAt(TakesTurns ? 4 : 6);
    (TakesTurns ? InTurns : Speculating) += Period.Microseconds;
    Measured.notePeriod(Period);
  }
  EXPECT_GT(InTurns, 9 * Speculating);
}

} // namespace
