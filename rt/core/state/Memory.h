// Loads and stores that touch exactly the bytes of one Access.
#ifndef TMDB_RT_CORE_STATE_MEMORY_H
#define TMDB_RT_CORE_STATE_MEMORY_H

#include "platform/Atomic.h"
#include "platform/Processor.h"
#include "tmdb/abi/FastPath.h"

#include <bit>
#include <stddef.h>

namespace tmdb {

using abi::Word;

static_assert(std::endian::native == std::endian::little);

/// The pointer as a number, without any tag. So all pointers to one place give
/// the same number, and its top byte is free for the size in an Access.
inline Word addressOf(const void *Pointer) {
  return std::bit_cast<Word>(Pointer) & AddressBits;
}

/// A mask for the low Size bytes of a word.
inline Word bitsOf(size_t Size) {
  return Size < sizeof(Word) ? (Word{1} << 8 * Size) - 1 : ~Word{0};
}

/// How many of the Size bytes at Address lie in the same word as the first.
inline size_t bytesInWord(Word Address, size_t Size) {
  const size_t Room = sizeof(Word) - Address % sizeof(Word);
  return Size < Room ? Size : Room;
}

/// Calls Visit with the offset and size of each piece that lies in one word.
template <typename Visitor>
void forEachPiece(Word Address, size_t Size, Visitor Visit) {
  for (size_t Offset = 0; Offset != Size;) {
    const size_t Piece = bytesInWord(Address + Offset, Size - Offset);
    Visit(Offset, Piece);
    Offset += Piece;
  }
}

// Acquire and release: whoever sees a speculative value also sees the lock that
// was taken before it was stored.
template <typename Unit> Word loadUnit(Word Address) {
  return std::bit_cast<const Atomic<Unit> *>(Address)->load(Acquire);
}
template <typename Unit> void storeUnit(Word Address, Word Value) {
  std::bit_cast<Atomic<Unit> *>(Address)->store(Value, Release);
}

/// The bytes lie within one aligned word.
inline Word loadBytes(Word Address, size_t Size) {
  if (Size == 8)
    return loadUnit<uint64_t>(Address);
  if (Size == 4 && Address % 4 == 0)
    return loadUnit<uint32_t>(Address);
  Word Value = 0;
#pragma nounroll
  for (size_t I = 0; I != Size; ++I)
    Value |= loadUnit<uint8_t>(Address + I) << (8 * I);
  return Value;
}

inline void storeBytes(Word Address, Word Value, size_t Size) {
  if (Size == 8)
    return storeUnit<uint64_t>(Address, Value);
  if (Size == 4 && Address % 4 == 0)
    return storeUnit<uint32_t>(Address, Value);
#pragma nounroll
  for (size_t I = 0; I != Size; ++I)
    storeUnit<uint8_t>(Address + I, Value >> (8 * I));
}

/// As memcpy, from memory that other threads may be writing. The caller must
/// check the records afterwards, and discard the copy if one is not readable.
inline void copyRacily(void *To, const void *From, size_t Size) {
  __builtin_memcpy(To, From, Size);
  // Acquire: as in loadUnit.
  threadFence(Acquire);
}

} // namespace tmdb

#endif
