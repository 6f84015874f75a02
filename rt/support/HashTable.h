// A table whose keys are already hashes, and the means to make such keys.
#ifndef TMDB_RT_SUPPORT_HASHTABLE_H
#define TMDB_RT_SUPPORT_HASHTABLE_H

#include "support/System.h"

#include <span>
#include <stdint.h>
#include <string.h>
#include <string_view>

namespace tmdb {

/// Multiplying by this number mixes all the bits of a value into the high ones.
inline constexpr uint64_t GoldenRatio = 0x9e3779b97f4a7c15;

/// Each bit of Value affects all bits of the result.
constexpr uint64_t scramble(uint64_t Value) {
  Value = (Value + GoldenRatio) * GoldenRatio;
  Value = (Value ^ Value >> 32) * GoldenRatio;
  return Value ^ Value >> 29;
}

constexpr uint64_t extendHash(uint64_t Hash, uint64_t Value) {
  return scramble(scramble(Hash) ^ Value);
}

constexpr uint64_t extendHash(uint64_t Hash, std::string_view Text) {
  for (const char Letter : Text)
    Hash = scramble(Hash + static_cast<unsigned char>(Letter));
  return extendHash(Hash, Text.size());
}

struct NoValue {};

/// Values start as zero bytes. It has no destructor, since threads may use a
/// static one while the program exits.
template <typename Value = NoValue> class HashTable {
public:
  Value *find(uint64_t Key) const {
    if (!Capacity)
      return nullptr;
    Slot &Found = slotFor(Key);
    return Found.Key ? &Found.Stored : nullptr;
  }

  /// Adds the key if it is new, which may move all values.
  Value &operator[](uint64_t Key) {
    if (isFull())
      grow();
    Slot &Found = slotFor(Key);
    Size += !Found.Key;
    Found.Key = nonZero(Key);
    return Found.Stored;
  }

  /// Returns whether it was new.
  bool insert(uint64_t Key) {
    const size_t Before = Size;
    (*this)[Key];
    return Size != Before;
  }

  size_t size() const { return Size; }
  bool isFull() const { return 2 * Size >= Capacity; }

  void release() {
    unmapPages(Slots, Capacity * sizeof(Slot));
    *this = {};
  }

private:
  struct Slot {
    uint64_t Key;
    [[no_unique_address]] Value Stored;
  };

  static uint64_t nonZero(uint64_t Key) { return Key ? Key : 1; }

  Slot &slotFor(uint64_t Key) const {
    Key = nonZero(Key);
    for (size_t I = Key;; ++I)
      if (Slot &Each = Slots[I & (Capacity - 1)]; Each.Key == Key || !Each.Key)
        return Each;
  }

  [[gnu::cold]] void grow() {
    constexpr size_t FirstCapacity = 256;
    HashTable Old = *this;
    Capacity = Capacity ? 2 * Capacity : FirstCapacity;
    Slots = static_cast<Slot *>(mapPages(Capacity * sizeof(Slot), "a table"));
    for (const Slot &Each : std::span(Old.Slots, Old.Capacity))
      if (Each.Key)
        slotFor(Each.Key) = Each;
    Old.release();
  }

  Slot *Slots = nullptr;
  size_t Capacity = 0;
  size_t Size = 0;
};

} // namespace tmdb

#endif
