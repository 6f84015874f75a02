// A second thread waits while the first takes the serial lock as if alone.
#include "core/serial/Solo.h"
#include "RunBlock.h"

#include <atomic>
#include <gtest/gtest.h>
#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <thread>
#include <unistd.h>

namespace {

using namespace tmdb;

bool secondThreadWaits() {
  test::runBlock([] {});
  if (conditions() != MayRunSolo)
    return false;

  // Stand where tryLockAlone has looked at the conditions, and not yet stored.
  Thread &First = currentThread();
  First.IsLockingAlone.store(true, SeqCst);
  std::atomic<bool> HasRun = false;
  std::thread Second([&] { test::runBlock([&] { HasRun = true; }); });
  while (conditions() == MayRunSolo)
    std::this_thread::yield();
  for (int Chance = 0; Chance != 2000 && !HasRun; ++Chance)
    std::this_thread::yield();
  const bool HasWaited = !HasRun;

  First.IsLockingAlone.store(false, SeqCst);
  Second.join();
  return HasWaited && HasRun;
}

TEST(SoloDeathTest, SecondThreadWaitsForTheLockToBeTaken) {
  if (syscall(SYS_membarrier, MEMBARRIER_CMD_QUERY, 0, 0) <= 0)
    GTEST_SKIP() << "the system has no membarrier";
  test::restartWith("solo=1");
  EXPECT_EXIT(exit(!secondThreadWaits()), testing::ExitedWithCode(0), "");
}

} // namespace
