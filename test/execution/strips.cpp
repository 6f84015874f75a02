// A loop that reads a strip at a time computes what it does outside a block, for
// any count, and wherever its elements lie.
// DEFINE: %{build} = %tmdb_cxx -std=c++17 %s -o %t -mllvm -tmdb-stats
// RUN: %{build} -O2 2>&1 | FileCheck %s
// RUN: %each_mode %t && %each_variant --main %t
// RUN: %{build} -O3 -g 2>&1 | FileCheck %s
// RUN: env TMDB_OPTIONS=solo=0 %t
// CHECK: {{^ *}}15 strip-mine
#include "Nesting.h"

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

#define LOOP __attribute__((transaction_safe, noinline)) static uint64_t

constexpr long Most = 1100, Size = 2 * Most;
struct Point {
  uint32_t X, Y, Z;
};
struct __attribute__((packed)) Unaligned {
  uint64_t Value;
};

alignas(1024) uint8_t Bytes[8 * Size];
alignas(1024) uint16_t Shorts[Size];
alignas(1024) uint64_t Words[Size], Results[Size];
alignas(1024) double Reals[Size];
alignas(1024) Point Points[Size];
alignas(1024) unsigned __int128 Wide[Size];
std::vector<uint64_t> Vector;

template <auto &Array> LOOP hash(long First, long Count) {
  uint64_t Hash = 1;
  for (long I = 0; I < Count; ++I)
    Hash = Hash * 3 + Array[First + I];
  return Hash;
}

LOOP wide(long First, long Count) {
  unsigned __int128 Sum = 0;
  for (long I = 0; I < Count; ++I)
    Sum += Wide[First + I];
  return Sum >> 32;
}

LOOP unaligned(long First, long Count) {
  const auto *Each = reinterpret_cast<const Unaligned *>(Bytes + First);
  uint64_t Sum = 0;
  for (long I = 0; I < Count; ++I)
    Sum += Each[I].Value;
  return Sum;
}

LOOP backwards(long First, long Count) {
  uint64_t Hash = 1;
  for (long I = Count; I-- > 0;)
    Hash = Hash * 3 + Points[First + I].Z + 5 * Points[First + I].X +
           7 * Points[First + I].Y;
  return Hash;
}

LOOP threeStreams(long First, long Count) {
  uint64_t Sum = 0;
  for (int I = 0; I < Count; ++I)
    Sum += Bytes[I] * Words[First + I] + Shorts[Most - I] * I;
  return Sum;
}

LOOP reals(long First, long Count) {
  return std::inner_product(Reals, Reals + Count, Reals + First, 0.0);
}

LOOP largest(long First, long Count) {
  uint64_t Value = 0, Where = 0;
  for (long I = First; I < First + Count; ++I)
    if (Words[I] > Value)
      Value = Words[I], Where = I;
  return Value + Where;
}

LOOP accumulate(long First, long Count) {
  const auto Begin = Vector.begin() + First;
  return std::accumulate(Begin, Begin + Count, uint64_t{0});
}

LOOP oneAfterAnother(long First, long Count) {
  const long Odd = std::count_if(Shorts, Shorts + Count,
                                 [](uint16_t Each) { return Each & 1; });
  uint64_t Sum = 0;
  for (long I = 0; I < Odd; ++I)
    Sum += Words[First + Odd + I];
  return Sum;
}

LOOP triangle(long First, long Count) {
  uint64_t Hash = 1;
  for (long Row = 0; Row < Count % 40; ++Row)
    for (long I = 0; I < Row; ++I)
      Hash = Hash * 3 + Words[First + Row + I];
  return Hash;
}

/// The second loop must see what the first has written.
LOOP writeThenRead(long First, long Count) {
  for (long I = 0; I < Count; ++I)
    Results[I] = Words[First + I] + Count;
  uint64_t Sum = 0;
  for (long I = 0; I < Count; ++I)
    Sum ^= Results[I];
  return Sum;
}

/// Each iteration reads what the one before last has written.
uint64_t *Ahead = Results + 2;
LOOP overlapping(long First, long Count) {
  Results[0] = Results[1] = First;
  uint64_t *To = Ahead;
  for (long I = 0; I < Count; ++I)
    To[I] = Results[I] * 3 + 1;
  return Results[Count + 1];
}

uint64_t (*Loop)(long, long) __attribute__((transaction_safe));
long First, Count;
uint64_t Actual;

static void runLoop() {
  __transaction_atomic { Actual = Loop(First, Count); }
}

int main() {
  uint64_t Seed = 1;
  const auto Next = [&] { return (Seed = Seed * 6364136223846793005 + 1) >> 9; };
  std::generate(std::begin(Bytes), std::end(Bytes), Next);
  for (long I = 0; I != Size; ++I) {
    Shorts[I] = Next();
    Words[I] = Next();
    Reals[I] = Next() % 1000 / 7.0;
    Points[I] = {uint32_t(Next()), uint32_t(Next()), uint32_t(Next())};
    Wide[I] = static_cast<unsigned __int128>(Next()) * Next();
    Vector.push_back(Next());
  }

  const decltype(Loop) Loops[] = {
      hash<Bytes>,     hash<Shorts>, hash<Words>,   wide,       unaligned,
      backwards,       threeStreams, reals,         largest,    accumulate,
      oneAfterAnother, triangle,     writeThenRead, overlapping};
  for (const auto &Each : Loops)
    for (long Start : {0, 1, 85, 127, 1023})
      for (long Iterations : {0, 1, 15, 16, 31, 32, 86, 128, 129, 256, 1024, 1025, 1100}) {
        Loop = Each, First = Start, Count = Iterations;
        nested(runLoop);
        EXPECT(Actual == Each(Start, Iterations));
      }
}
