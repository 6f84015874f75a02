// Creates locks at their first use, and ends them with their memory.
#include "lockorder/Locks.h"

#include "lockorder/Dependencies.h"
#include "lockorder/Names.h"
#include "support/Arena.h"
#include "support/LoadedFile.h"

// Weak, since a static program may have replaced the allocator.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" [[gnu::weak]] size_t malloc_usable_size(void *Block) noexcept;

namespace tmdb::lockorder {

static constinit Pool<Lock> Records;
static Lock *NewestLock;
static uint64_t LocksSeen;
static bool KnowsBlockSizes;

static void setKind(Lock &L, LockKind Kind) {
  L.Kind = Kind;
  native::stampAndInspect(L);
}

static Lock &createRecord(uintptr_t Address, LockKind Kind) {
  Lock &L = Records.take();
  // Another thread may reach this record through a stale pointer, so the record
  // shows a dead lock until it is complete.
  Lock Fresh = {};
  Fresh.IsDead = true;
  L = Fresh;
  L.Address = Address;
  L.Number = LocksSeen + 1;
  store(LocksSeen, L.Number);
  L.Older = NewestLock;
  setKind(L, Kind);
  store(L.IsDead, false);
  store(NewestLock ? NewestLock->Newer : __tmdb_locks.OldestLock, &L);
  NewestLock = &L;
  return L;
}

static Lock &createLock(uintptr_t Address, LockKind Kind) {
  Lock &L = createRecord(Address, Kind);
  nameAfterVariable(L);
  LocksByAddress.add(L);
  return L;
}

Lock &createTransactionsLock() {
  Lock &L = createRecord(0, LockKind::Transactions);
  L.IsProbed = true;
  setName(L, "serial mode");
  return L;
}

void recycleLock(Lock &L) {
  clearName(L);
  Records.giveBack(L);
}

void forget(Lock &L) {
  store(L.IsDead, true);
  LocksByAddress.remove(L);
  store(L.Older ? L.Older->Newer : __tmdb_locks.OldestLock, L.Newer);
  (L.Newer ? L.Newer->Older : NewestLock) = L.Older;
  if (L.HeldAs || L.WantedBy)
    keepUntilSweep(L);
  else
    recycleLock(L);
}

bool forgetIfReplaced(Lock &L) {
  if (!L.IsDead && native::isGoneOrReplaced(L))
    forget(L);
  return L.IsDead;
}

void forgetReplacedLocks() {
  for (Lock *L = __tmdb_locks.OldestLock, *Next; L; L = Next) {
    Next = L->Newer;
    forgetIfReplaced(*L);
  }
}

/// Finds a lock at Address that Matches, and on the way forgets those that
/// IsOver. There may be two, since a home-made lock may share its address with
/// the lock that it is made of.
template <typename Predicate>
static Lock *findLock(uintptr_t Address, bool (*IsOver)(const Lock &),
                      Predicate Matches) {
  for (Lock *L = LocksByAddress.near(Address), *Next; L; L = Next) {
    Next = L->NextInGranule;
    if (L->Address != Address || !Matches(*L))
      continue;
    if (!IsOver(*L))
      return L;
    forget(*L);
  }
  return nullptr;
}

/// Only for a lock that the program is using now, since this reads its memory.
static Lock *findLockLike(uintptr_t Address, LockKind Kind) {
  const auto IsReplaced = [](const Lock &L) {
    return native::isReplaced(L, L.Address, L.Kind);
  };
  return findLock(Address, IsReplaced, [&](const Lock &Other) {
    return Other.Kind == LockKind::None ||
           (Other.Kind == LockKind::HomeMade) == (Kind == LockKind::HomeMade);
  });
}

void forgetLock(uintptr_t Address, LockKind Kind) {
  if (!LocksByAddress.near(Address))
    return;
  const GraphGuard Guard;
  if (Lock *L = findLockLike(Address, Kind))
    forget(*L);
}

Lock *findOrCreateLock(uintptr_t Address, LockKind Kind) {
  const GraphGuard Guard;
  Lock *L = findLockLike(Address, Kind);
  if (!L)
    return &createLock(Address, Kind);
  if (L->Kind == LockKind::None)
    setKind(*L, Kind);
  if (L->Kind == Kind)
    return L;
  if (native::isComposite(L->Kind) && Kind == LockKind::Mutex) {
    store(L->HasUnseenUse, true);
    return nullptr;
  }
  const bool WasInnerMutex =
      L->Kind == LockKind::Mutex && native::isComposite(Kind);
  forget(*L);
  Lock &New = createLock(Address, Kind);
  New.HasUnseenUse = WasInnerMutex;
  return &New;
}

Lock &annotatedLock(uintptr_t Address) {
  Lock *L = findLock(Address, native::isGoneOrReplaced, [](const Lock &Other) {
    return Other.Kind == LockKind::HomeMade;
  });
  if (!L)
    L = findLock(Address, native::isGoneOrReplaced,
                 [](const Lock &) { return true; });
  if (!L)
    L = &createLock(Address, LockKind::None);
  store(L->IsProbed, true);
  return *L;
}

/// Visit runs under a GraphGuard, and may take its lock out of the map.
template <typename Visitor>
static void forEachLockIn(uintptr_t Begin, size_t Size, Visitor Visit) {
  const uintptr_t End = Begin + Size;
  uintptr_t At = LocksByAddress.skipEmpty(Begin, End);
  if (At == End)
    return;
  const GraphGuard Guard;
  for (; At != End;
       At = LocksByAddress.skipEmpty(At + AddressMap::Granule, End))
    for (Lock *L = LocksByAddress.near(At), *Next; L; L = Next) {
      Next = L->NextInGranule;
      if (L->Address - Begin < Size)
        Visit(*L);
    }
}

void forgetLocks(uintptr_t Begin, size_t Size) {
  forEachLockIn(Begin, Size, forget);
}

uint64_t latestLockNumber() { return load(LocksSeen); }

void moveLocks(uintptr_t From, size_t OldSize, uintptr_t To, size_t NewSize,
               uint64_t LatestNumber) {
  if (From == To && NewSize >= OldSize)
    return;
  if (From != To)
    forgetLocks(To, NewSize);
  forEachLockIn(From, OldSize, [&](Lock &L) {
    if (L.Number > LatestNumber)
      return;
    if (L.Address - From >= NewSize)
      return forget(L);
    if (From == To)
      return;
    LocksByAddress.remove(L);
    L.Address += To - From;
    LocksByAddress.add(L);
  });
}

void prepareToForgetBlocks() {
  // A program that replaces free may have left malloc_usable_size to glibc,
  // whose version knows nothing about that program's blocks.
  KnowsBlockSizes =
      &malloc_usable_size && (!findDefinition("free") ||
                              areDefinedTogether("free", "malloc_usable_size"));
}

size_t sizeOfBlock(void *Block) {
  return !Block ? 0 : KnowsBlockSizes ? malloc_usable_size(Block) : 1;
}

} // namespace tmdb::lockorder
