// Threads that mostly touch data of their own, for counting the runs of an
// exhaustive search. The argument says how they guard it.
#include <mutex>
#include <string_view>
#include <thread>

namespace {
constexpr int Threads = 3, Rounds = 3;

struct alignas(64) Account {
  std::mutex Lock;
  long Balance = 0;
} Accounts[Threads];

std::mutex TotalLock;
long Total = 0;

void workUnderLocks(Account &Own) {
  for (int Round = 0; Round != Rounds; ++Round) {
    const std::lock_guard Guard(Own.Lock);
    ++Own.Balance;
  }
  const std::lock_guard Guard(TotalLock);
  Total += Own.Balance;
}

void workInBlocks(Account &Own) {
  for (int Round = 0; Round != Rounds; ++Round)
    __transaction_atomic { ++Own.Balance; }
  __transaction_atomic { Total += Own.Balance; }
}
} // namespace

int main(int Count, char **Words) {
  const bool UsesLocks = Count > 1 && std::string_view(Words[1]) == "locks";
  std::thread Workers[Threads];
  for (int I = 0; I != Threads; ++I)
    Workers[I] = std::thread(UsesLocks ? workUnderLocks : workInBlocks,
                             std::ref(Accounts[I]));
  for (std::thread &Each : Workers)
    Each.join();
  return Total != long{Threads} * Rounds;
}
