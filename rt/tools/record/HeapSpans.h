// The memory beneath the allocator of HeapLists.h. Sizes are rounded up to size
// classes. A span is a piece of a region at a fixed address, and is cut into
// blocks of one class.
#ifndef TMDB_RT_TOOLS_RECORD_HEAPSPANS_H
#define TMDB_RT_TOOLS_RECORD_HEAPSPANS_H

#include <algorithm>
#include <bit>
#include <stddef.h>
#include <stdint.h>

namespace tmdb::record {

// A recording replays only with the same classes and addresses.

inline constexpr uintptr_t HeapBegin = 0x2000'0000'0000;
/// There are two regions of this size. The first holds the recorded spans, and
/// the second holds spans that only a replay needs.
inline constexpr size_t RegionSize = size_t{1} << 39;
inline constexpr size_t SpanUnit = 16 << 10;
inline constexpr size_t LargestBlock = RegionSize / 4;
/// The class map has a byte for each unit, with the class of the span that
/// begins there.
inline constexpr size_t ClassMapSize = 2 * RegionSize / SpanUnit;
inline constexpr uintptr_t ClassMap = HeapBegin - ClassMapSize;

/// Up to 128 bytes, the classes are 16 bytes apart. Above that, there are four
/// classes for each doubling.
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

/// This is also the size of a batch, which moves to or from a pool in one step.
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

/// Gives the block's pages back to the kernel, so that it reads as zeros. The
/// block must fill a span by itself.
void discardPages(void *Block, size_t Size);

} // namespace tmdb::record

#endif
