// Stops in a transaction that has written as many words as its argument says.
#include <cstdlib>
#include <vector>

std::vector<long> Numbers;
long Flag;

__attribute__((transaction_pure, noinline)) void stop() { asm volatile(""); }

int main(int, char **Arguments) {
  const long Count = std::strtol(Arguments[1], nullptr, 10);
  Numbers.assign(Count, 1);
  __transaction_atomic {
    for (long I = 0; I < Count; ++I)
      Numbers[I] += I;
    Flag = 1;
    stop();
  }
}
