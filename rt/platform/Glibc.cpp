// Finds the fields of glibc's objects that may move between versions. A field
// of a mutex cannot, because static initializers are compiled into programs.
// Each of the others is found by initializing a sample object with a known
// value, and looking for that value.
#include "platform/Glibc.h"

#include <algorithm>
#include <array>
#include <bit>

namespace tmdb::glibc {

static constexpr uint32_t MonotonicFlag = 2, FlagBits = 3;

/// The index of each field, in 32-bit words from the start of its object.
static size_t FlagsInCondition, CountInBarrier;

template <typename Type>
static bool findOnlyWord(const Type &Sample, uint32_t Value, size_t &Index) {
  const auto Words =
      std::bit_cast<std::array<uint32_t, sizeof(Type) / sizeof(Value)>>(Sample);
  Index = std::ranges::find(Words, Value) - Words.begin();
  return std::ranges::count(Words, Value) == 1;
}

template <typename Type>
static uint32_t wordOf(const Type &Object, size_t Index) {
  uint32_t Value = 0;
  __builtin_memcpy(&Value, reinterpret_cast<const uint32_t *>(&Object) + Index,
                   sizeof(Value));
  return Value;
}

bool findMovableFields() {
  pthread_condattr_t Attributes;
  pthread_condattr_init(&Attributes);
  pthread_condattr_setclock(&Attributes, CLOCK_MONOTONIC);
  pthread_cond_t Condition = {};
  pthread_cond_init(&Condition, &Attributes);

  constexpr uint32_t Parties = 12345;
  pthread_barrier_t Barrier = {};
  pthread_barrier_init(&Barrier, nullptr, Parties);

  return findOnlyWord(Condition, MonotonicFlag, FlagsInCondition) &&
         findOnlyWord(Barrier, Parties, CountInBarrier);
}

clockid_t clockOf(const pthread_cond_t &Condition) {
  return wordOf(Condition, FlagsInCondition) & MonotonicFlag ? CLOCK_MONOTONIC
                                                             : CLOCK_REALTIME;
}

bool hasWaiters(const pthread_cond_t &Condition) {
  return wordOf(Condition, FlagsInCondition) >> FlagBits;
}

uint32_t partiesOf(const pthread_barrier_t &Barrier) {
  return wordOf(Barrier, CountInBarrier);
}

} // namespace tmdb::glibc
