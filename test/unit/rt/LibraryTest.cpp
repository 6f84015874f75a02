// The toolkit of library clones: locks, serial mode and postponed work.
#include "lib/Library.h"
#include "RunBlock.h"
#include "core/state/Transaction.h"

#include <gtest/gtest.h>

namespace {

using namespace tmdb;
using test::cancel;
using test::runBlock;

TEST(LibraryTest, LockNowHoldsTheRecordUntilTheEnd) {
  static Word Value = 5;
  const Atomic<Word> &Orec = orecFor(addressOf(&Value));
  runBlock([&] {
    lockNow(&Value);
    EXPECT_EQ(ownerOf(loadOrec(Orec)), &currentThread());
    Value = 6;
    cancel();
  });
  EXPECT_EQ(ownerOf(loadOrec(Orec)), nullptr);
  EXPECT_EQ(Value, 6U);
}

TEST(LibraryTest, SerialModeCanStillBeCancelled) {
  static int Value = 0;
  int Attempts = 0;
  EXPECT_FALSE(runBlock([&] {
    ++Attempts;
    writeShared(Value, 1);
    becomeSerial();
    EXPECT_EQ(currentThread().Mode, RunMode::Exclusive);
    cancel();
  }));
  EXPECT_EQ(Attempts, 2);
  EXPECT_EQ(Value, 0);
}

void countAtomically(const Action &Work) {
  EXPECT_FALSE(inTransaction());
  const auto Increment = [](void *Count) {
    EXPECT_TRUE(inTransaction());
    ++*static_cast<int *>(Count);
  };
  runAtomically(Increment, Increment, Work.Object);
}

void countAfterRollback(int &Count) {
  onUndo(
      [](const Action &Entry) { afterRollback(countAtomically, Entry.Object); },
      &Count);
}

TEST(LibraryTest, PostponedWorkRunsBetweenAttemptsAndAfterACancel) {
  int Count = 0;
  EXPECT_FALSE(runBlock([&] {
    countAfterRollback(Count);
    becomeSerial();
    EXPECT_EQ(Count, 1);
    cancel();
  }));
  EXPECT_EQ(Count, 2);
}

TEST(LibraryTest, WorkPostponedByANestedCancelAwaitsEitherEnd) {
  for (const bool Commits : {false, true}) {
    int Count = 0;
    runBlock([&] {
      runBlock([&] {
        countAfterRollback(Count);
        cancel();
      });
      EXPECT_EQ(Count, 0);
      if (!Commits)
        cancel();
    });
    EXPECT_EQ(Count, 1);
  }
}

} // namespace
