// TSan knows that the last owner's release follows the others', in a block too.
// RUN: %tmdb_cxx -std=c++17 -O1 -fsanitize=thread %s -o %t
// RUN: %t 2>&1 | count 0
// RUN: %each_variant %t 2>&1 | count 0
#include <atomic>
#include <memory>
#include <stdexcept>
#include <thread>

std::shared_ptr<long> Shared(new long(1));
long Seen;
// The C++ library counts the owners of a message where TSan cannot see it.
auto *Error = new std::runtime_error("message");
auto *SameError = new std::runtime_error(*Error);
char Letter;
// Relaxed, so that it orders nothing for TSan.
std::atomic<int> Stage;

static void await(int Wanted) {
  while (Stage.load(std::memory_order_relaxed) != Wanted)
    std::this_thread::yield();
}

int main() {
  std::thread Reader([] {
    std::shared_ptr<long> Copy;
    __transaction_atomic { Copy = Shared; }
    Seen = *Copy;
    Copy.reset();
    __transaction_atomic {
      Letter = *Error->what();
      delete Error;
    }
    Stage.store(1, std::memory_order_relaxed);
    await(2);
  });
  await(1);
  __transaction_atomic { delete SameError; }
  __transaction_atomic { Shared.reset(); }
  Stage.store(2, std::memory_order_relaxed);
  Reader.join();
  return Seen != 1 || Letter != 'm';
}
