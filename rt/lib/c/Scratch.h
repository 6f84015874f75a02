// Private copies, on which the C library's own functions can work.
#ifndef TMDB_RT_LIB_C_SCRATCH_H
#define TMDB_RT_LIB_C_SCRATCH_H

#include "lib/c/Malloc.h"
#include "lib/c/Text.h"

#include <string.h>

namespace tmdb {

/// A growing array of private memory. It does not leak if a rollback skips its
/// destructor.
template <typename Element> class Scratch : NonCopyable {
public:
  Scratch() = default;
  explicit Scratch(size_t Count) { extend(Count); }
  ~Scratch() { freeData(); }

  Element *data() { return Data; }
  size_t size() const { return Size; }
  Element &operator[](size_t Index) { return Data[Index]; }
  Element *begin() { return Data; }
  Element *end() { return Data + Size; }

  /// Returns the first of Count new elements, which are not initialized.
  Element *extend(size_t Count) {
    if (Count > Capacity - Size) {
      Capacity = std::max(Size + Count, 2 * Capacity);
      auto *Larger =
          static_cast<Element *>(allocateScratch(Capacity, sizeof(Element)));
      std::copy_n(Data, Size, Larger);
      freeData();
      Data = Larger;
    }
    Size += Count;
    return end() - Count;
  }
  void push(const Element &New) { *extend(1) = New; }
  void append(const Element *From, size_t Count) {
    std::copy_n(From, Count, extend(Count));
  }
  void truncate(size_t Count) { Size = Count; }

private:
  void freeData() {
    if (Data != Inline)
      releaseEarly(Data);
  }

  static constexpr size_t InlineBytes = 512;
  Element Inline[InlineBytes / sizeof(Element)];
  Element *Data = Inline;
  size_t Size = 0;
  size_t Capacity = InlineBytes / sizeof(Element);
};

/// A terminated copy of at most Limit characters of a shared string.
template <typename Char> class PrivateString {
public:
  explicit PrivateString(const Char *Shared, size_t Limit = NoLimit) {
    Reader<Char> From(Shared, Limit);
    while (Text.size() != Limit && From.peek())
      Text.push(From.next());
    Text.push(0);
  }
  const Char *data() { return Text.data(); }
  size_t size() const { return Text.size() - 1; }

private:
  Scratch<Char> Text;
};

/// A copy of shared bytes, aligned for any type.
class PrivateCopy {
public:
  PrivateCopy(const void *Shared, size_t Size)
      : Storage((Size + sizeof(max_align_t) - 1) / sizeof(max_align_t)) {
    __tmdb_copy(data(), Shared, Size, CopyFromShared, nullptr);
  }

  char *data() { return reinterpret_cast<char *>(Storage.data()); }

private:
  Scratch<max_align_t> Storage;
};

} // namespace tmdb

#endif
