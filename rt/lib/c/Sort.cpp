// qsort and bsearch. The C library's qsort would leak its temporary memory on a
// rollback, and move elements without barriers.
#include "lib/Clones.h"
#include "lib/c/Scratch.h"

#include <numeric>
#include <utility>

using namespace tmdb;

using Comparator = int(const void *, const void *);
using ComparatorWithContext = int(const void *, const void *, void *);

/// A stable merge sort, as the C library's is. Spare has room for half of
/// Order.
template <typename Ordering>
static void sortIndices(std::span<size_t> Order, size_t *Spare,
                        Ordering IsAfter) {
  if (Order.size() < 2)
    return;
  const size_t Half = Order.size() / 2;
  sortIndices(Order.first(Half), Spare, IsAfter);
  sortIndices(Order.subspan(Half), Spare, IsAfter);
  std::copy_n(Order.begin(), Half, Spare);
  for (size_t Left = 0, Right = Half, Next = 0; Left != Half; ++Next)
    Order[Next] = Right != Order.size() && IsAfter(Spare[Left], Order[Right])
                      ? Order[Right++]
                      : Spare[Left++];
}

/// Sorts indices first, and then moves the elements. So it writes each element
/// at most once, and none that is in its place already.
template <typename Function, typename... Context>
static void sort(char *Array, size_t Count, size_t Size, Function *Compare,
                 Context... Rest) {
  if (Count < 2)
    return;
  Compare = cloneOf(Compare, reasons::Comparison);
  auto At = [=](size_t Index) { return Array + Index * Size; };
  Scratch<size_t> Order(Count), Spare(Count / 2);
  std::iota(Order.begin(), Order.end(), 0);
  sortIndices({Order.data(), Count}, Spare.data(),
              [&](size_t One, size_t Other) {
                return Compare(At(One), At(Other), Rest...) > 0;
              });

  Scratch<char> Displaced(Size);
  for (size_t First = 0; First != Count; ++First) {
    if (Order[First] == First)
      continue;
    copyChars(Displaced.data(), At(First), Size, CopyFromShared);
    size_t Hole = First;
    while (Order[Hole] != First) {
      copyChars(At(Hole), At(Order[Hole]), Size);
      Hole = std::exchange(Order[Hole], Hole);
    }
    copyChars(At(Hole), Displaced.data(), Size, CopyToShared);
    Order[Hole] = Hole;
  }
}

TMDB_EXPORT void __tmdb_lib_qsort(char *Array, size_t Count, size_t Size,
                                  Comparator *Compare) {
  sort(Array, Count, Size, Compare);
}

TMDB_EXPORT void __tmdb_lib_qsort_r(char *Array, size_t Count, size_t Size,
                                    ComparatorWithContext *Compare,
                                    void *Context) {
  sort(Array, Count, Size, Compare, Context);
}

TMDB_EXPORT const void *__tmdb_lib_bsearch(const void *Key, const char *Array,
                                           size_t Count, size_t Size,
                                           Comparator *Compare) {
  if (Count)
    Compare = cloneOf(Compare, reasons::Comparison);
  for (size_t Low = 0, High = Count; Low != High;) {
    const size_t Middle = std::midpoint(Low, High);
    const int Order = Compare(Key, Array + Middle * Size);
    if (Order == 0)
      return Array + Middle * Size;
    if (Order < 0)
      High = Middle;
    else
      Low = Middle + 1;
  }
  return nullptr;
}
