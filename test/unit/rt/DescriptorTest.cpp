// What a descriptor tells of its thread, and which threads committers look at.
#include "RunBlock.h"
#include "core/logs/Logs.h"
#include "core/threads/Quiescence.h"

#include <gtest/gtest.h>
#include <thread>

using namespace tmdb;
using namespace tmdb::test;

namespace {

Word X, Y;

TEST(Descriptor, DescribesTheLatestTransactionAfterItEnds) {
  runBlock([] { __tmdb_write(&Y, 4, 8, &AnySite); });
  Thread &T = currentThread();
  const uint64_t Before = T.Begun;
  runBlock([] {
    __tmdb_write(&Y, __tmdb_read(&X, 2, &AnySite), 8, &AnySite);
    cancel();
  });
  EXPECT_EQ(T.Begun, Before + 1);
  EXPECT_EQ(T.Depth, 0U);
  EXPECT_EQ(T.State, Status::Aborted);
  EXPECT_EQ(T.LastAbort.Cause, AbortCause::Cancelled);
  EXPECT_EQ(T.Outermost.Source, &AnyBlock);
  ASSERT_EQ(readLog(T).size(), 1U);
  EXPECT_EQ(readLog(T)[0], makeAccess(addressOf(&X), 2));
  ASSERT_EQ(undoLog(T).size(), 1U);
  EXPECT_EQ(undoLog(T)[0].Where, addressOf(&Y));
  EXPECT_EQ(undoLog(T)[0].OldValue, 4U);
}

TEST(Descriptor, IsReusedUnderANewNumber) {
  const Thread *Descriptors[2];
  uint32_t Numbers[2];
  for (int I = 0; I != 2; ++I)
    std::thread([&] {
      runBlock([] {});
      Descriptors[I] = &currentThread();
      Numbers[I] = currentThread().Number;
    }).join();
  EXPECT_EQ(Descriptors[0], Descriptors[1]);
  EXPECT_EQ(Numbers[0] + 1, Numbers[1]);
}

TEST(Descriptor, IdleThreadIsParkedUntilItsNextBlock) {
  runBlock([] {});
  std::thread([] {
    for (int I = 0; I != 10000; ++I)
      runBlock([] { __tmdb_write(&X, 1, 8, &AnySite); });
  }).join();
  EXPECT_EQ(ActiveThreads.load(SeqCst), nullptr);
  runBlock([] {
    parkIdleThreads();
    parkIdleThreads();
    EXPECT_EQ(ActiveThreads.load(SeqCst), &currentThread());
  });
}

} // namespace
