// Allocators for small records, which do not use the program's heap. They are
// not thread-safe, so the caller must hold a lock.
#ifndef TMDB_RT_SUPPORT_ARENA_H
#define TMDB_RT_SUPPORT_ARENA_H

#include "support/Vector.h"

#include <algorithm>
#include <new>
#include <span>
#include <string_view>

namespace tmdb {

/// Zeroed memory that is released all at once, or never.
class Arena {
public:
  void *allocate(size_t Size) {
    constexpr size_t ChunkSize = 16 * PageSize;
    constexpr size_t Alignment = alignof(void *);
    Size = (Size + Alignment - 1) & ~(Alignment - 1);
    if (Size > Free.size()) {
      const size_t Bytes = std::max(Size, ChunkSize);
      Free = {static_cast<char *>(mapPages(Bytes, "a tool's records")), Bytes};
      Chunks.push(Free);
    }
    void *Start = Free.data();
    Free = Free.subspan(Size);
    return Start;
  }

  template <typename Record> Record *create() {
    return new (allocate(sizeof(Record))) Record();
  }

  const char *copy(std::string_view Text) {
    auto *Copy = static_cast<char *>(allocate(Text.size() + 1));
    std::ranges::copy(Text, Copy);
    return Copy;
  }

  void release() {
    for (const std::span<char> Chunk : Chunks)
      unmapPages(Chunk.data(), Chunk.size());
    Chunks.release();
    Free = {};
  }

private:
  Vector<std::span<char>> Chunks;
  std::span<char> Free;
};

/// Records that are reused and never unmapped. One that is given back keeps its
/// contents until it is taken again.
template <typename Record> class Pool {
public:
  Record &take() {
    return Free.empty() ? *Fresh.create<Record>() : *Free.pop();
  }
  void giveBack(Record &Used) { Free.push(&Used); }

private:
  Arena Fresh;
  Vector<Record *> Free;
};

} // namespace tmdb

#endif
