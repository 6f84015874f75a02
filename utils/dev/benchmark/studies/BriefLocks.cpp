// The peak memory of a program whose mutexes die young, each having been nested
// between two that last.

#include "Resident.h"

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <mutex>

static std::mutex Above, Below;

[[gnu::noinline]] static void nest(std::mutex &Brief) {
  const std::lock_guard First(Above);
  const std::lock_guard Second(Brief);
  const std::lock_guard Third(Below);
}

int main(int, char **Argv) {
  // Half are on the heap, where a thousand are alive at once.
  static std::unique_ptr<std::mutex> OnHeap[1000];
  for (long Left = std::strtol(Argv[1], nullptr, 10) / 2; Left > 0; --Left) {
    std::unique_ptr<std::mutex> &Slot = OnHeap[Left % std::size(OnHeap)];
    Slot = std::make_unique<std::mutex>();
    nest(*Slot);
    std::mutex OnStack;
    nest(OnStack);
  }
  std::printf("{\"MiB\": %f}\n", bench::peakMebibytes());
}
