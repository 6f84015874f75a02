// The annotations of <tmdb/locks.h>.
#include "lockorder/Dependencies.h"
#include "lockorder/Locks.h"
#include "lockorder/Names.h"
#include "lockorder/Operations.h"
#include "support/Report.h"
#include "tmdb/locks.h"

using namespace tmdb;
using namespace tmdb::lockorder;

static uintptr_t addressOf(const volatile void *Object, const char *Caller) {
  if (!Object)
    fatal("%s was given a null pointer", Caller);
  return std::bit_cast<uintptr_t>(Object) & AddressBits;
}

static Lock &lockFor(const volatile void *Object, const char *Caller) {
  ThreadState &T = self();
  const GraphGuard Guard;
  Lock &L = annotatedLock(addressOf(Object, Caller));
  noteProbed(T, L);
  return L;
}

void tmdb_lock_name(const volatile void *Lock, const char *Name) {
  if (!isWatching())
    return;
  addressOf(Name, __func__);
  abi::Lock &L = lockFor(Lock, __func__);
  const GraphGuard Guard;
  setName(L, Name);
}

void tmdb_lock_order(const volatile void *First, const volatile void *Second) {
  if (!isWatching())
    return;
  if (First == Second)
    fatal("tmdb_lock_order was given the same lock twice");
  Lock &Before = lockFor(First, __func__), &After = lockFor(Second, __func__);
  const GraphGuard Guard;
  declareOrder(Before, After, TMDB_ORIGIN(self().Caller));
}

void tmdb_lock_assert_held(const volatile void *Lock) {
  if (!isWatching())
    return;
  ThreadState &T = self();
  for (const Holding *Hold = T.Newest; Hold; Hold = Hold->Older)
    if (Hold->Held->Address == addressOf(Lock, __func__) &&
        !isObsolete(T, *Hold))
      return;
  checkHeld(T, lockFor(Lock, __func__), TMDB_ORIGIN(T.Caller));
}

static Call callOf(LockAction Action, uintptr_t Object, unsigned Flags,
                   const Origin &At) {
  return {{Flags & TMDB_LOCK_SHARED ? LockAction::LockShared : Action,
           LockKind::HomeMade,
           Flags & TMDB_LOCK_TRY ? Patience::Try : Patience::Forever, false},
          Object,
          0,
          At,
          (Flags & TMDB_LOCK_RECURSIVE) != 0};
}

void tmdb_lock_acquiring(const volatile void *Lock, unsigned Flags) {
  if (isWatching())
    beforeCall(self(), callOf(LockAction::Lock, addressOf(Lock, __func__),
                              Flags, TMDB_ORIGIN(self().Caller)));
}

void tmdb_lock_acquired(const volatile void *Lock, unsigned Flags) {
  if (!isWatching())
    return;
  ThreadState &T = self();
  // If no tmdb_lock_acquiring came first, the lock has not been ordered after
  // the held ones. So it is recorded as taken by a try, which implies no order.
  if (!isWaiting(T))
    Flags |= TMDB_LOCK_TRY;
  afterCall(T,
            callOf(LockAction::Lock, addressOf(Lock, __func__), Flags,
                   TMDB_ORIGIN(T.Caller)),
            true);
}

void tmdb_lock_failed(const volatile void *Lock, unsigned Flags) {
  if (isWatching())
    afterCall(self(),
              callOf(LockAction::Lock, addressOf(Lock, __func__), Flags,
                     TMDB_ORIGIN(self().Caller)),
              false);
}

void tmdb_lock_releasing(const volatile void *Lock) {
  if (isWatching())
    beforeCall(self(), callOf(LockAction::Unlock, addressOf(Lock, __func__), 0,
                              TMDB_ORIGIN(self().Caller)));
}

void tmdb_lock_destroyed(const volatile void *Lock) {
  if (isWatching())
    forgetLocks(addressOf(Lock, __func__), 1);
}
