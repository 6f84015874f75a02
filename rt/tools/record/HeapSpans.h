// The memory under the allocator of a recorded run: classes of size, and spans
// of blocks at fixed addresses.
#ifndef TMDB_RT_TOOLS_RECORD_HEAPSPANS_H
#define TMDB_RT_TOOLS_RECORD_HEAPSPANS_H

#include <algorithm>
#include <bit>
#include <stddef.h>
#include <stdint.h>

namespace tmdb::record {

// A recording replays only with the same classes and addresses.

inline constexpr uintptr_t HeapBegin = 0x2000'0000'0000;
/// Recorded spans lie in the first region. The second has those that only a
/// replay needs.
inline constexpr size_t RegionSize = size_t{1} << 39;
inline constexpr size_t SpanUnit = 16 << 10;
inline constexpr size_t LargestBlock = RegionSize / 4;
/// A byte for each unit, with the class of the span that begins there.
inline constexpr size_t ClassMapSize = 2 * RegionSize / SpanUnit;
inline constexpr uintptr_t ClassMap = HeapBegin - ClassMapSize;

/// Sizes go up by 16 to 128, and then by four steps for each doubling.
constexpr unsigned classForSize(size_t Size) {
  if (Size <= 128)
    return Size ? (Size - 1) / 16 : 0;
  const unsigned Shift = std::bit_width(Size - 1) - 3;
  return (Shift - 4) * 4 + ((Size - 1) >> Shift);
}

constexpr size_t sizeOfClass(unsigned Class) {
  return Class < 8 ? (Class + 1) * size_t{16}
                   : size_t{Class % 4 + 5} << (Class / 4 + 3);
}

inline constexpr unsigned ClassCount = classForSize(LargestBlock) + 1;

/// Also how many go to or from the pool at a time.
constexpr uint32_t blocksInSpan(unsigned Class) {
  return std::max<size_t>(1, SpanUnit / sizeOfClass(Class));
}

inline bool isInHeap(const void *Block) {
  return reinterpret_cast<uintptr_t>(Block) - HeapBegin < 2 * RegionSize;
}

inline uint8_t &classOf(const void *Block) {
  return reinterpret_cast<uint8_t *>(
      ClassMap)[(reinterpret_cast<uintptr_t>(Block) - HeapBegin) / SpanUnit];
}

/// Returns false if the addresses are taken.
bool prepareSpans();

/// A new span, or null. Each block in it is aligned to the greatest power of
/// two that divides its size.
char *takeSpan(unsigned Class);

/// The block is at least a span. It reads as zeros afterwards.
void discardPages(void *Block, size_t Size);

} // namespace tmdb::record

#endif
