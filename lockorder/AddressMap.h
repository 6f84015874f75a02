// Finds locks by address, or by range, without taking a lock.
#ifndef TMDB_LOCKORDER_ADDRESSMAP_H
#define TMDB_LOCKORDER_ADDRESSMAP_H

#include "lockorder/State.h"
#include "tools/common/Shadow.h"

namespace tmdb::lockorder {

/// Has a list of locks for every 16 bytes.
class AddressMap {
public:
  /// The list that would hold a lock at Address, linked by Neighbour. A walk
  /// without a GraphGuard may miss a lock while a neighbour is removed.
  Lock *near(uintptr_t Address) const {
    const Leaf *Lists = Leaves.find(Address);
    return Lists ? load(Lists->First[Address % LeafSpan / Granule]) : nullptr;
  }

  /// The start of the first list in the range that is not empty, or End.
  uintptr_t skipEmpty(uintptr_t Begin, uintptr_t End) const;

  // These need a GraphGuard.
  void add(Lock &L);
  void remove(Lock &L);

  static constexpr uintptr_t Granule = 16;

private:
  /// What one page of a leaf covers.
  static constexpr uintptr_t PageSpan =
      LargestPageSize / sizeof(Lock *) * Granule;

  struct Leaf {
    Lock *First[LeafSpan / Granule];
    uint32_t LocksInPage[LeafSpan / PageSpan];
  };

  void retirePage(uintptr_t Address);

  Shadow<Leaf> Leaves;
  /// Pages that became empty. They go back to the system only when they leave
  /// this ring, as the same few are usually needed again at once.
  uintptr_t Emptied[16] = {};
  size_t EmptiedCount = 0;
};

inline constinit AddressMap LocksByAddress;

} // namespace tmdb::lockorder

#endif
