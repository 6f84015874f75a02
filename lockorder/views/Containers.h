// Containers of plain data that get their memory from mmap. The views also run
// inside the program, where a deadlocked thread may hold malloc's lock.
#ifndef TMDB_LOCKORDER_VIEWS_CONTAINERS_H
#define TMDB_LOCKORDER_VIEWS_CONTAINERS_H

#include <span>
#include <stddef.h>
#include <stdint.h>
#include <utility>

namespace tmdb::views {

using Index = uint32_t;
inline constexpr Index None = UINT32_MAX;

/// Pages may be null, and NewSize 0. Aborts if the system has no memory left.
void *resizePages(void *Pages, size_t OldSize, size_t NewSize);

template <typename Item> class Array {
public:
  Array() = default;
  Array(size_t Count, Item Value) { assign(Count, Value); }
  Array(const Array &) = delete;
  Array &operator=(const Array &) = delete;
  ~Array() { resizePages(Items, Capacity * sizeof(Item), 0); }

  Index size() const { return Size; }
  bool empty() const { return Size == 0; }
  Item *begin() { return Items; }
  Item *end() { return Items + Size; }
  const Item *begin() const { return Items; }
  const Item *end() const { return Items + Size; }
  Item &operator[](size_t At) { return begin()[At]; }
  const Item &operator[](size_t At) const { return begin()[At]; }
  Item &back() { return Items[Size - 1]; }

  Index push(Item Value) {
    if (Size == Capacity)
      reserve(2 * Capacity + 128);
    Items[Size] = Value;
    return Size++;
  }
  Item pop() { return Items[--Size]; }
  void truncate(size_t Count) { Size = Count; }
  void assign(size_t Count, Item Value) {
    reserve(Count);
    for (Size = 0; Size != Count;)
      Items[Size++] = Value;
  }
  void swap(Array &Other) noexcept {
    std::swap(Items, Other.Items);
    std::swap(Size, Other.Size);
    std::swap(Capacity, Other.Capacity);
  }

private:
  void reserve(size_t Count) {
    if (Count <= Capacity)
      return;
    Items = static_cast<Item *>(
        resizePages(Items, Capacity * sizeof(Item), Count * sizeof(Item)));
    Capacity = Count;
  }

  Item *Items = nullptr;
  size_t Size = 0, Capacity = 0;
};

/// A hash table from 64-bit keys to indexes.
class IndexMap {
public:
  /// None if the key is absent.
  Index find(uint64_t Key) const;
  bool contains(uint64_t Key) const;
  /// A new key starts with the value None. The reference is valid until the
  /// next key is added.
  Index &operator[](uint64_t Key);

private:
  struct Slot {
    uint64_t Key;
    Index Value;
    bool IsUsed;
  };
  size_t slotOf(uint64_t Key) const;

  Array<Slot> Slots;
  size_t Used = 0;
};

/// Sorts the indexes from 0 up to some count into groups. Within a group they
/// stay in rising order.
class Groups {
public:
  /// An item whose group is None is left out.
  template <typename Callable>
  void build(Index GroupCount, Index ItemCount, Callable GroupOf) {
    Starts.assign(size_t{GroupCount} + 1, 0);
    for (Index Item = 0; Item != ItemCount; ++Item)
      if (const Index Group = GroupOf(Item); Group != None)
        ++Starts[Group];
    for (Index Group = 0; Group != GroupCount; ++Group)
      Starts[Group + 1] += Starts[Group];
    Members.assign(Starts.back(), 0);
    for (Index Item = ItemCount; Item-- != 0;)
      if (const Index Group = GroupOf(Item); Group != None)
        Members[--Starts[Group]] = Item;
  }

  Index size() const { return Starts.empty() ? 0 : Starts.size() - 1; }
  std::span<const Index> operator[](Index Group) const {
    return {Members.begin() + Starts[Group], Starts[Group + 1] - Starts[Group]};
  }

private:
  Array<Index> Starts, Members;
};

} // namespace tmdb::views

#endif
