// Adds locks to the address map, removes them, and scans it.
#include "lockorder/AddressMap.h"

#include <algorithm>
#include <iterator>
#include <sys/mman.h>
#include <utility>

namespace tmdb::lockorder {

uintptr_t AddressMap::skipEmpty(uintptr_t Begin, uintptr_t End) const {
  for (uintptr_t At = Begin - Begin % Granule; At < End;) {
    const Leaf *Lists = Leaves.find(At);
    uintptr_t Step = Granule;
    if (!Lists)
      Step = LeafSpan;
    else if (!load(Lists->LocksInPage[At % LeafSpan / PageSpan]))
      Step = PageSpan;
    else if (load(Lists->First[At % LeafSpan / Granule]))
      return At;
    const uintptr_t Next = At - At % Step + Step;
    if (Next < At)
      break;
    At = Next;
  }
  return End;
}

void AddressMap::add(Lock &L) {
  Leaf &Lists = Leaves.obtain(L.Address);
  uint32_t &Count = Lists.LocksInPage[L.Address % LeafSpan / PageSpan];
  store(Count, Count + 1);
  Lock *&First = Lists.First[L.Address % LeafSpan / Granule];
  store(L.NextInGranule, First);
  store(First, &L);
}

void AddressMap::remove(Lock &L) {
  Leaf &Lists = *Leaves.find(L.Address);
  Lock **Link = &Lists.First[L.Address % LeafSpan / Granule];
  while (*Link != &L)
    Link = &(*Link)->NextInGranule;
  store(*Link, L.NextInGranule);
  uint32_t &Count = Lists.LocksInPage[L.Address % LeafSpan / PageSpan];
  store(Count, Count - 1);
  if (!Count)
    retirePage(L.Address - L.Address % PageSpan);
}

void AddressMap::retirePage(uintptr_t Address) {
  if (std::ranges::find(Emptied, Address) != std::end(Emptied))
    return;
  const uintptr_t Oldest =
      std::exchange(Emptied[EmptiedCount++ % std::size(Emptied)], Address);
  Leaf *Lists = Leaves.find(Oldest);
  if (Lists && !Lists->LocksInPage[Oldest % LeafSpan / PageSpan])
    madvise(static_cast<void *>(&Lists->First[Oldest % LeafSpan / Granule]),
            LargestPageSize, MADV_DONTNEED);
}

} // namespace tmdb::lockorder
