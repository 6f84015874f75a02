// A growing array of plain values, on pages of its own.
#ifndef TMDB_RT_SUPPORT_VECTOR_H
#define TMDB_RT_SUPPORT_VECTOR_H

#include "support/Report.h"
#include "support/System.h"

#include <span>

namespace tmdb {

/// It has no destructor, since threads may use a static one while the program
/// exits.
template <typename Entry> class Vector {
public:
  Entry *begin() const { return Entries; }
  Entry *end() const { return Entries + Size; }
  size_t size() const { return Size; }
  bool empty() const { return !Size; }
  Entry &operator[](size_t Index) const { return Entries[Index]; }
  Entry &back() const { return Entries[Size - 1]; }

  /// By value, since New may be one of the entries.
  void push(const Entry New) {
    room().front() = New;
    ++Size;
  }
  /// The free space after the end, of which there is some. Entries may move.
  std::span<Entry> room() {
    if (Size == Bytes / sizeof(Entry))
      grow();
    return {end(), Bytes / sizeof(Entry) - Size};
  }
  /// Adds the first Count entries of `room`, which the caller has filled.
  void extend(size_t Count) { Size += Count; }

  Entry pop() { return Entries[--Size]; }
  void truncate(size_t Smaller) { Size = Smaller; }
  void clear() { Size = 0; }

  void release() {
    unmapPages(static_cast<void *>(Entries), Bytes);
    *this = {};
  }

private:
  void grow() {
    static_assert(sizeof(Entry) <= PageSize);
    const size_t More = Bytes ? 2 * Bytes : PageSize;
    Entries = static_cast<Entry *>(
        tryGrowPages(static_cast<void *>(Entries), Bytes, More));
    if (!Entries)
      fatal("out of memory: cannot get %zu bytes for a list", More);
    Bytes = More;
  }

  Entry *Entries = nullptr;
  size_t Size = 0;
  size_t Bytes = 0;
};

} // namespace tmdb

#endif
