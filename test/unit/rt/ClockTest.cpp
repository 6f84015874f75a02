// The clock stops the program before a time could look like a lock.
#include "RunBlock.h"
#include "core/state/Orecs.h"

#include <cstdlib>
#include <gtest/gtest.h>

namespace {

using namespace tmdb;

constexpr Word LastTime = Word{1} << 62;
constexpr Word CheckPeriod = 4096;

/// Returns the count that the transactions reached.
Word countFrom(Word Time, Word Transactions) {
  static Word Counter;
  SharedRecords.Clock.store(Time, SeqCst);
  for (Word I = 0; I != Transactions; ++I)
    test::runBlock([] {
      const Word Old = __tmdb_read(&Counter, sizeof(Word), &test::AnySite);
      __tmdb_write(&Counter, Old + 1, sizeof(Word), &test::AnySite);
    });
  return Counter;
}

TEST(ClockDeathTest, WorksUntilItsLastTime) {
  constexpr Word Count = 2 * CheckPeriod;
  test::restartWith("solo=0:reads=invisible");
  EXPECT_EXIT(exit(countFrom(LastTime - Count - 1, Count) != Count),
              testing::ExitedWithCode(0), "");
}

TEST(ClockDeathTest, StopsWithAMessage) {
  test::restartWith("solo=0:reads=invisible");
  EXPECT_DEATH(countFrom(LastTime - 1, CheckPeriod + 1),
               "the clock has run out");
}

} // namespace
