// The probes around an operation, and their fast paths. Most operations take a
// plain mutex in an order that the thread has used before, or release the
// thread's newest lock. This file handles those two cases in a few steps, and
// leaves all else to Operations.cpp.
#include "lockorder/Bookkeeping.h"
#include "lockorder/Deadlocks.h"
#include "lockorder/Dependencies.h"
#include "lockorder/Locks.h"
#include "lockorder/Operations.h"
#include "tools/common/Hooks.h"

using namespace tmdb;
using namespace tmdb::lockorder;

static constexpr LockOperation Locking = OnMutex<LockAction::Lock>;
static constexpr LockOperation Unlocking = OnMutex<LockAction::Unlock>;

/// The calling thread's record, or null if the fast paths do not apply to the
/// thread now.
[[gnu::always_inline]] static ThreadState *stateForFastPath() {
  ThreadState *T = OwnState;
  return T && !HasGraphGuard && !T->ProbedComposite && !inTransaction()
             ? T
             : nullptr;
}

static CachedLock &cacheEntryFor(ThreadState &T, uintptr_t Mutex) {
  constexpr unsigned Bits =
      std::countr_zero(std::extent_v<decltype(T.LockCache)>);
  return T.LockCache[(Mutex * GoldenRatio + T.HeldKey) >> (64 - Bits)];
}

[[gnu::always_inline]] static bool
isCacheHit(const CachedLock &Known, const ThreadState &T, uintptr_t Mutex) {
  const Lock *L = Known.Wanted;
  return Known.HeldKey == T.HeldKey && L && L->Number == Known.LockNumber &&
         L->Address == Mutex && !load(L->IsDead) &&
         !native::isReplaced(*L, Mutex, LockKind::Mutex);
}

[[gnu::always_inline]] static void waitFor(ThreadState &T, Lock &L,
                                           uintptr_t Mutex, const Origin &At) {
  beginWait(T, Locking, Mutex, &L, At);
  hooks::ProbedObject = Mutex;
  if (isContended(T, L)) [[unlikely]]
    checkForDeadlock(T);
}

[[gnu::noinline]] static void
lockAfterCacheMiss(ThreadState &T, const void *Mutex, const Site *Source,
                   uintptr_t ReturnAddress, uintptr_t FramePointer) {
  Lock *L = knownLockAt(addressOf(Mutex), LockKind::Mutex);
  if (!L || !load(L->Name) || !load(L->IsProbed) || findHolding(T, *L) ||
      isWaiting(T) || isNewDependency(T, *L, false))
    return beforeProbedCall(Locking, Mutex, nullptr, Source, ReturnAddress,
                            FramePointer);
  cacheEntryFor(T, L->Address) = {T.HeldKey, L, L->Number};
  waitFor(T, *L, L->Address,
          {T.siteFor(Source), nullptr, ReturnAddress, FramePointer});
}

// These two return false if the operation needs the general path.

[[gnu::always_inline]] static bool take(ThreadState &T, uintptr_t Mutex) {
  Lock *L = T.Wait.Wanted;
  if (!isWaiting(T) || !isSame(T.Wait.Operation, Locking) ||
      L->Address != Mutex || load(L->IsDead) || load(L->Owner) ||
      !T.FreeHoldings)
    return false;
  const Site *Source = T.Wait.Source;
  hooks::ProbedObject = 0;
  endWait(T);
  addHolding(T, *L, false, Acquisition::Waited, {Source});
  if (Source && Source == T.Caller)
    T.WaitedInCall = T.Newest;
  logEvent(T, Locking, Mutex, L, Source);
  return true;
}

[[gnu::always_inline]] static bool release(ThreadState &T, uintptr_t Mutex,
                                           const Site *Source) {
  Holding *Hold = T.Newest;
  if (!Hold || Hold->Count != 1 || Hold->IsShared ||
      Hold->How == Acquisition::Unprobed || isWaiting(T))
    return false;
  Lock &L = *Hold->Held;
  if (L.Address != Mutex || L.Kind != LockKind::Mutex || isObsolete(T, *Hold))
    return false;
  hooks::ProbedObject = Mutex;
  store(L.Owner, nullptr);
  unlinkHolding(T, *Hold);
  logEvent(T, Unlocking, Mutex, &L, T.siteFor(Source));
  return true;
}

void __tmdb_lock_before(LockOperation Operation, const void *Object,
                        const void *Second, const Site *Site) {
  ThreadState *T = stateForFastPath();
  const uintptr_t Mutex = addressOf(Object);
  if (T && isSame(Operation, Unlocking) && release(*T, Mutex, Site))
    return;
  Origin At = TMDB_ORIGIN(Site);
  if (!T || !isSame(Operation, Locking))
    return beforeProbedCall(Operation, Object, Second, Site, At.ReturnAddress,
                            At.FramePointer);
  const CachedLock &Known = cacheEntryFor(*T, Mutex);
  if (!isCacheHit(Known, *T, Mutex) || isWaiting(*T)) [[unlikely]]
    return lockAfterCacheMiss(*T, Object, Site, At.ReturnAddress,
                              At.FramePointer);
  At.Source = T->siteFor(Site);
  waitFor(*T, *Known.Wanted, Mutex, At);
}

void __tmdb_lock_after(LockOperation Operation, const void *Object,
                       const void *Second, const Site *Site, bool Success) {
  if (isSame(Operation, Unlocking)) {
    if (!HasGraphGuard)
      hooks::ProbedObject = 0;
    return;
  }
  ThreadState *T = stateForFastPath();
  if (!T || !Success || !isSame(Operation, Locking) ||
      !take(*T, addressOf(Object)))
    afterProbedCall(Operation, Object, Second, Site, Success);
}
