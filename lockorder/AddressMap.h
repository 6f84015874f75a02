// Finds the records of locks by address, or by range, without taking a mutex.
#ifndef TMDB_LOCKORDER_ADDRESSMAP_H
#define TMDB_LOCKORDER_ADDRESSMAP_H

#include "lockorder/State.h"
#include "tools/common/Shadow.h"

namespace tmdb::lockorder {

/// Shadow memory that has a list of locks for each granule, which is 16 bytes
/// of the program's memory.
class AddressMap {
public:
  /// The list that would hold a lock at Address, linked by NextInGranule. A
  /// walk without a GraphGuard may miss a lock while another is removed from
  /// the list.
  Lock *near(uintptr_t Address) const {
    const Leaf *Lists = Leaves.find(Address);
    return Lists ? load(Lists->First[Address % LeafSpan / Granule]) : nullptr;
  }

  /// The address of the first granule in the range that has a lock, or End.
  uintptr_t skipEmpty(uintptr_t Begin, uintptr_t End) const;

  // These need a GraphGuard.
  void add(Lock &L);
  void remove(Lock &L);

  static constexpr uintptr_t Granule = 16;

private:
  /// How many bytes of the program's memory one page of a leaf covers.
  static constexpr uintptr_t PageSpan =
      LargestPageSize / sizeof(Lock *) * Granule;

  struct Leaf {
    Lock *First[LeafSpan / Granule];
    uint32_t LocksInPage[LeafSpan / PageSpan];
  };

  void retirePage(uintptr_t Address);

  Shadow<Leaf> Leaves;
  /// The shadow pages that have most recently become empty. A page goes back to
  /// the system only when it leaves this ring, since the same few are usually
  /// needed again at once.
  uintptr_t Emptied[16] = {};
  size_t EmptiedCount = 0;
};

inline constinit AddressMap LocksByAddress;

} // namespace tmdb::lockorder

#endif
