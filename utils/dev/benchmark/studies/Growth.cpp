// The time and memory of one transaction that writes many words.

#include "Resident.h"

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <vector>

int main(int, char **Argv) {
  std::vector<long> Words(std::strtol(Argv[1], nullptr, 10), -1);
  const double Before = bench::peakMebibytes();
  const auto Start = std::chrono::steady_clock::now();
  __transaction_atomic {
    long Next = 0;
    for (long &Word : Words)
      Word = Next++;
  }
  const std::chrono::duration<double, std::milli> Elapsed =
      std::chrono::steady_clock::now() - Start;

  if (!std::ranges::all_of(
          Words, [&](const long &Word) { return Word == &Word - &Words[0]; })) {
    std::fputs("invariant violated: a write is missing\n", stderr);
    return 1;
  }
  std::printf("{\"ms\": %f, \"MiB\": %f}\n", Elapsed.count(),
              bench::peakMebibytes() - Before);
}
