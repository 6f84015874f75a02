// A second thread waits while the first takes the serial lock as if alone.
#include "core/serial/Solo.h"
#include "RunBlock.h"

#include <atomic>
#include <gtest/gtest.h>
#include <thread>

namespace {

using namespace tmdb;

TEST(Solo, SecondThreadWaitsForTheLockToBeTaken) {
  test::runBlock([] {});
  if (conditions() != MayRunSolo)
    GTEST_SKIP() << "the system has no membarrier";

  // Stand where tryLockAlone has looked at the conditions, and not yet stored.
  Thread &First = currentThread();
  First.IsLockingAlone.store(true, SeqCst);
  std::atomic<bool> HasRun = false;
  std::thread Second([&] { test::runBlock([&] { HasRun = true; }); });
  while (conditions() == MayRunSolo)
    std::this_thread::yield();
  for (int Chance = 0; Chance != 2000 && !HasRun; ++Chance)
    std::this_thread::yield();
  EXPECT_FALSE(HasRun);

  First.IsLockingAlone.store(false, SeqCst);
  Second.join();
  EXPECT_TRUE(HasRun);
}

} // namespace
