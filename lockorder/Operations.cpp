// Locking, unlocking and waiting, and the mistakes that one thread can make.
#include "lockorder/Operations.h"

#include "lockorder/Bookkeeping.h"
#include "lockorder/Deadlocks.h"
#include "lockorder/Dependencies.h"
#include "lockorder/Depot.h"
#include "lockorder/Hangs.h"
#include "lockorder/Locks.h"
#include "lockorder/Names.h"
#include "lockorder/Report.h"
#include "tools/common/Hooks.h"

namespace tmdb::lockorder {

[[gnu::noinline]] void noteProbed(ThreadState &T, Lock &L) {
  if (!load(L.IsProbed))
    store(L.IsProbed, true);
  if (load(L.Name))
    return;
  const Mention *Spelt = T.findMention(L.Address);
  if (!Spelt)
    return;
  const GraphGuard Guard;
  if (!L.Name && isReadable(Spelt->Source->Detail))
    setName(L, Spelt->Source->Detail.get(), {&Spelt->Index, 1});
}

[[gnu::always_inline]] static Lock *lockOf(ThreadState &T, const Call &Made) {
  const bool IsCondition = Made.Operation.Action == LockAction::WaitCondition;
  Lock *L = IsCondition ? lockAt(Made.Second, LockKind::Mutex)
                        : lockAt(Made.Object, Made.Operation.Kind);
  if (L && !Made.Operation.Unprobed && !(load(L->Name) && load(L->IsProbed)))
      [[unlikely]]
    noteProbed(T, *L);
  return L;
}

/// Reports a mistake of T's on the lock L. If Holder is not null, the report
/// also shows where Holder took the lock, which Hold says.
[[gnu::noinline]] static void
reportMistake(ReportKind Kind, ThreadState &T, const Lock &L, LockAction Action,
              const Origin &At, const LockThread *Holder, const Holding *Hold,
              bool CanBlock = false) {
  const GraphGuard Guard;
  Link Part = {.Thread = T.Number,
               .Wanted = {&L, Action == LockAction::LockShared,
                          keepPlace(At.Source, nullptr)},
               .Action = Action,
               .Stack = keepOwnStack(At.ReturnAddress)};
  if (Holder) {
    Part.Held = {&L, Hold->IsShared, keepPlace(Hold->Source, nullptr)};
    Part.OtherThread = Holder == &T ? 0 : Holder->Number;
  }
  report({.Kind = Kind,
          .Key = std::bit_cast<uintptr_t>(Part.Stack),
          .Links = {&Part, 1},
          .CanBlock = CanBlock});
}

/// For a lock that is not in T's list: whether the lock's own memory suggests
/// that T holds it all the same.
static bool mayHoldUnseen(const ThreadState &T, const Lock &L) {
  const native::State Now = native::stateOf(
      L.Address, L.Kind == LockKind::None ? LockKind::Mutex : L.Kind);
  if (!Now.IsKnown || !Now.IsHeld)
    return false;
  if (L.Kind == LockKind::None)
    return Now.Owner == T.KernelId;
  if (Now.Readers)
    return Now.Readers > load(L.Readers) || load(L.HasUnseenUse);
  return Now.Owner == T.KernelId || !load(L.Owner) || load(L.HasUnseenUse);
}

void checkHeld(ThreadState &T, Lock &L, const Origin &At) {
  if (!findHolding(T, L) && !mayHoldUnseen(T, L))
    reportMistake(ReportKind::NotHeld, T, L, LockAction::Lock, At,
                  load(L.Owner), L.OwnersHolding);
}

/// Whether Made is only a step of a wait that has begun already, and so must
/// neither replace nor end that wait. The outer wait is either for a home-made
/// lock, or in a library function that probes surround.
static bool isInnerStep(const ThreadState &T, const Call &Made) {
  const LockOperation Outer = T.Wait.Operation;
  return (T.Wait.Sequence & 1) && Made.Operation.Kind != LockKind::HomeMade &&
         (Outer.Kind == LockKind::HomeMade ||
          (Made.Operation.Unprobed && hooks::ProbedObject));
}

[[gnu::always_inline]] static bool
startWaiting(ThreadState &T, const Call &Made, Lock *Wanted) {
  if (isInnerStep(T, Made)) [[unlikely]]
    return false;
  beginWait(T, Made.Operation, Made.Object, Wanted, Made.At);
  return true;
}

static void stopWaiting(ThreadState &T, const Call &Made) {
  if (!isInnerStep(T, Made))
    endWait(T);
}

/// Whether a thread that has Hold may take the lock again as Made asks.
static bool mayRelock(const Lock &L, const Holding &Hold, const Call &Made) {
  if (Hold.IsShared || Made.Operation.Action == LockAction::LockShared)
    return Hold.IsShared && Made.Operation.Action == LockAction::LockShared;
  return Made.IsRecursive || native::relockOf(L) == native::Relock::Succeeds;
}

/// For a thread that asks again for a lock which is in its list and is not
/// recursive. Reports the self-deadlock, if it is one. Returns false if the
/// thread turns out not to hold the lock.
[[gnu::cold, gnu::noinline]] static bool
checkRelock(ThreadState &T, Lock &L, Holding &Hold, const Call Made) {
  if (L.HasUnseenUse || !isReallyHeld(T, Hold)) {
    removeHolding(T, Hold);
    return false;
  }
  if (Made.Operation.Waits != Patience::Forever ||
      native::relockOf(L) == native::Relock::Fails)
    return true;
  startWaiting(T, Made, &L);
  // If a thread holds a reader-writer lock for writing, glibc answers its
  // second request with an error instead of blocking.
  const bool Blocks = L.Kind != LockKind::ReaderWriter || Hold.IsShared;
  if (Blocks || !Made.Operation.Unprobed)
    reportMistake(ReportKind::SelfDeadlock, T, L, Made.Operation.Action,
                  Made.At, &T, &Hold, Blocks);
  return true;
}

[[gnu::always_inline]] static void waitFor(ThreadState &T, Lock &L,
                                           const Call &Made, bool IsEndless) {
  const bool IsShown = startWaiting(T, Made, &L);
  if (!IsEndless)
    return;
  if (IsShown && isContended(T, L)) [[unlikely]]
    checkForDeadlock(T);
  if (!Made.Operation.Unprobed)
    orderAfterHeld(T, L, Made.Operation.Action == LockAction::LockShared,
                   Made.At);
}

[[gnu::always_inline]] static void beforeLock(ThreadState &T,
                                              const Call &Made) {
  // Even a try creates the record now. The hooks can then recognize the calls
  // on a composite lock's inner mutex.
  Lock *L = lockOf(T, Made);
  if (!L)
    return;
  if (Made.Operation.Waits == Patience::Try) {
    // A library call that waits for one lock and then tries another is
    // std::lock. If the try fails, std::lock releases the locks that it has
    // taken and waits for this one. So this lock is ordered after those held
    // before the call.
    if (T.WaitedInCall && !Made.Operation.Unprobed && !findHolding(T, *L))
      orderAfterOlder(T, *T.WaitedInCall, *L,
                      Made.Operation.Action == LockAction::LockShared, Made.At);
    return;
  }
  // A permitted second lock cannot block, so it adds no order. The exception is
  // a second read lock on a lock that prefers writers.
  if (Holding *Hold = findHolding(T, *L)) [[unlikely]]
    if (mayRelock(*L, *Hold, Made) ? !L->PrefersWriters
                                   : checkRelock(T, *L, *Hold, Made))
      return;
  waitFor(T, *L, Made, Made.Operation.Waits == Patience::Forever);
}

[[gnu::always_inline]] static void take(ThreadState &T, Lock &L,
                                        const Call &Made, Acquisition How) {
  if (Holding *Hold = findHolding(T, L)) [[unlikely]] {
    if (mayRelock(L, *Hold, Made))
      return static_cast<void>(++Hold->Count);
    removeHolding(T, *Hold);
  }
  addHolding(T, L, Made.Operation.Action == LockAction::LockShared, How,
             Made.At);
  if (How == Acquisition::Waited && T.Caller && Made.At.Source == T.Caller)
    T.WaitedInCall = T.Newest;
}

[[gnu::always_inline]] static void afterLock(ThreadState &T, const Call &Made,
                                             bool Success) {
  Lock *L = lockOf(T, Made);
  if (!L)
    return;
  if (Success)
    take(T, *L, Made,
         Made.Operation.Unprobed                     ? Acquisition::Unprobed
         : Made.Operation.Waits == Patience::Forever ? Acquisition::Waited
                                                     : Acquisition::Tried);
  logEvent(T, Made.Operation, Made.Object, L, Made.At.Source, Success);
}

[[gnu::cold, gnu::noinline]] static void
unlockWithoutHold(ThreadState &T, Lock &L, const Call Made) {
  LockThread *Owner = load(L.Owner);
  if (!Made.Operation.Unprobed && !mayHoldUnseen(T, L))
    reportMistake(ReportKind::Unlock, T, L, LockAction::Unlock, Made.At, Owner,
                  L.OwnersHolding);
  // Most locks are released by such an unlock, which makes the owner's Holding
  // obsolete. A recursive or error-checking mutex refuses it. Relaxed: the
  // exchange publishes nothing else.
  if (native::relockOf(L) == native::Relock::Never)
    atomically(L.Owner).replace(Owner, nullptr, Relaxed);
}

/// Returns false if the thread still holds the lock, because it took it
/// recursively.
[[gnu::always_inline]] static bool release(ThreadState &T, Lock &L,
                                           const Call &Made) {
  Holding *Hold = findHolding(T, L);
  if (!Hold) [[unlikely]]
    unlockWithoutHold(T, L, Made);
  else if (--Hold->Count)
    return false;
  else
    removeHolding(T, *Hold);
  return true;
}

[[gnu::always_inline]] static void beforeUnlock(ThreadState &T,
                                                const Call &Made) {
  if (Lock *L = lockOf(T, Made)) {
    logEvent(T, Made.Operation, Made.Object, L, Made.At.Source);
    release(T, *L, Made);
  }
}

static void beforeConditionWait(ThreadState &T, const Call Made) {
  Lock *L = lockOf(T, Made);
  if (!L)
    return;
  logEvent(T, Made.Operation, Made.Object, nullptr, Made.At.Source);
  const Holding *Hold = findHolding(T, *L);
  T.Suspended = Hold ? *Hold : Holding{};
  if (release(T, *L, Made))
    waitFor(T, *L, Made, true);
  else
    startWaiting(T, Made, nullptr);
  if (Made.Operation.Waits == Patience::Forever)
    checkForHang({Made.Object, {}, findHolding(T, *L) ? 0 : Made.Second});
}

static void afterConditionWait(ThreadState &T, const Call Made) {
  Lock *L = lockOf(T, Made);
  if (!L)
    return;
  Call Retaking = Made;
  Acquisition How = Acquisition::Waited;
  // A wait in code without probes has added no dependency, so the mutex cannot
  // count as Waited. But if code with probes took it first, it must still order
  // the locks that are taken after it, as a tried lock does.
  if (Made.Operation.Unprobed) {
    const bool WasProbed =
        T.Suspended.Held == L && T.Suspended.How != Acquisition::Unprobed;
    How = WasProbed ? Acquisition::Tried : Acquisition::Unprobed;
    Retaking.At.Source = WasProbed ? T.Suspended.Source : nullptr;
  }
  take(T, *L, Retaking, How);
  logEvent(T, {LockAction::Lock, LockKind::Mutex, Patience::Forever, false},
           L->Address, L, Made.At.Source);
}

static void beforeOtherWait(ThreadState &T, const Call Made) {
  if (!startWaiting(T, Made, nullptr))
    return;
  logEvent(T, Made.Operation, Made.Object, nullptr, Made.At.Source);
  if (Made.Operation.Action == LockAction::Join)
    checkForDeadlock(T);
  // Every kind of semaphore begins with its count, and blocks if that is 0. A
  // wait for a future is checked later, when the library sleeps on a futex.
  else if (Made.Operation.Action == LockAction::WaitSemaphore &&
           Made.Operation.Waits == Patience::Forever)
    checkForHang({Made.Object, 0});
}

/// Whether Made is one of libc++'s own operations on the mutex inside a
/// composite lock, during a call that probes surround.
[[gnu::always_inline]] static bool isInsideComposite(const ThreadState &T,
                                                     const Call &Made) {
  return T.ProbedComposite &&
         (Made.Operation.Action == LockAction::WaitCondition
              ? Made.Second
              : Made.Object) == T.ProbedComposite &&
         !native::isComposite(Made.Operation.Kind);
}

[[gnu::always_inline]] static void startCall(ThreadState &T, const Call &Made) {
  if (isInsideComposite(T, Made)) [[unlikely]]
    return;
  // End the previous wait, in case an exception has skipped the probe after it.
  stopWaiting(T, Made);
  switch (Made.Operation.Action) {
  case LockAction::Lock:
  case LockAction::LockShared:
    return beforeLock(T, Made);
  case LockAction::Unlock:
    return beforeUnlock(T, Made);
  case LockAction::Reset:
    return forgetLock(Made.Object, Made.Operation.Kind);
  case LockAction::WaitCondition:
    return beforeConditionWait(T, Made);
  default:
    return beforeOtherWait(T, Made);
  }
}

[[gnu::always_inline]] static void finishCall(ThreadState &T, const Call &Made,
                                              bool Success) {
  if (isInsideComposite(T, Made)) [[unlikely]]
    return;
  stopWaiting(T, Made);
  switch (Made.Operation.Action) {
  case LockAction::Lock:
  case LockAction::LockShared:
    return afterLock(T, Made, Success);
  case LockAction::WaitCondition:
    return afterConditionWait(T, Made);
  default:
    return;
  }
}

void beforeCall(ThreadState &T, const Call &Made) { startCall(T, Made); }
void afterCall(ThreadState &T, const Call &Made, bool Success) {
  finishCall(T, Made, Success);
}

/// Inlines a separate copy of Handle for each of the two commonest operations,
/// so that the compiler can fold the tests of Operation in it.
template <typename Handler>
[[gnu::always_inline]] static void specialize(LockOperation Operation,
                                              Handler Handle) {
  constexpr LockOperation Lock = OnMutex<LockAction::Lock, true>;
  constexpr LockOperation Unlock = OnMutex<LockAction::Unlock, true>;
  if (isSame(Operation, Lock)) [[clang::always_inline]]
    Handle(Lock);
  else if (isSame(Operation, Unlock)) [[clang::always_inline]]
    Handle(Unlock);
  else [[clang::always_inline]]
    Handle(Operation);
}

/// Turns a call that a hook has seen into a Call for Handle, unless the checker
/// ignores it.
template <LockAction Does, typename Handler>
[[gnu::always_inline]] static void watch(const hooks::Call &Hooked,
                                         Handler Handle) {
  const Patience Waits = Hooked.Waits == hooks::Form::Plain ? Patience::Forever
                         : Hooked.Waits == hooks::Form::Try ? Patience::Try
                                                            : Patience::Timed;
  constexpr bool InvolvesLock =
      Does != LockAction::WaitSemaphore && Does != LockAction::Join;
  if (Hooked.object() == hooks::ProbedObject || !isWatching() ||
      (!OwnState && HasDetached) ||
      (!InvolvesLock && Waits != Patience::Forever))
    return;
  ThreadState &T = self();
  // Treat the call as probed if code with probes has just named this lock and
  // called the library. The linker may have chosen a copy without probes of an
  // inline function, such as lock_guard's constructor.
  const bool CountsAsProbed =
      T.Caller && !hooks::ProbedObject && T.findMention(Hooked.object());
  specialize({Does, Hooked.Kind, Waits, !CountsAsProbed},
             [&](LockOperation Known) {
               [[clang::always_inline]] Handle(
                   T, {Known,
                       Hooked.object(),
                       Hooked.Words[1] & AddressBits,
                       {CountsAsProbed ? T.Caller : nullptr, nullptr,
                        Hooked.ReturnAddress, Hooked.FramePointer}});
             });
}

template <LockAction Does> static void beforeHooked(hooks::Call &Hooked) {
  watch<Does>(Hooked,
              [](ThreadState &T, const Call &Made) { startCall(T, Made); });
}

template <LockAction Does>
static void afterHooked(const hooks::Call &Hooked, long Result) {
  watch<Does>(Hooked, [&](ThreadState &T, const Call &Made) {
    finishCall(T, Made, hooks::hasTaken(Result));
  });
}

/// Each action has handlers of its own, in which it is a constant.
template <LockAction Does>
static void listenTo(Tool Self, hooks::Action Hooked) {
  constexpr bool MayWait =
      Does != LockAction::Unlock && Does != LockAction::Reset;
  hooks::listen(Self, {Hooked}, beforeHooked<Does>,
                MayWait ? afterHooked<Does> : nullptr, hooks::IfProbed::Skip);
}

static void beforeFutexWait(hooks::Call &Hooked) {
  if (Hooked.Waits != hooks::Form::Plain || !isWatching() ||
      (!OwnState && HasDetached))
    return;
  ThreadState &T = self();
  if (!isWaiting(T))
    beginWait(T,
              {LockAction::WaitFutex, LockKind::None, Patience::Forever, true},
              Hooked.object(), nullptr,
              {T.Caller, nullptr, Hooked.ReturnAddress, Hooked.FramePointer});
  checkForHang({Hooked.object(), static_cast<uint32_t>(Hooked.Words[2])});
}

static void afterFutexWait(const hooks::Call &, long) {
  if (OwnState && OwnState->Wait.Operation.Action == LockAction::WaitFutex)
    endWait(*OwnState);
}

void listenToCalls(Tool Self) {
  hooks::listen(Self, {hooks::Action::WaitFutex}, beforeFutexWait,
                afterFutexWait);
  listenTo<LockAction::Lock>(Self, hooks::Action::Lock);
  listenTo<LockAction::LockShared>(Self, hooks::Action::LockShared);
  listenTo<LockAction::WaitCondition>(Self, hooks::Action::WaitCondition);
  listenTo<LockAction::WaitSemaphore>(Self, hooks::Action::WaitSemaphore);
  listenTo<LockAction::Join>(Self, hooks::Action::Join);
  listenTo<LockAction::Unlock>(Self, hooks::Action::Unlock);
  listenTo<LockAction::Reset>(Self, hooks::Action::Reset);
}

static bool isLeftToHooks(LockOperation Operation) {
  return isInRevocableBlock() && Operation.Action != LockAction::Reset;
}

void beforeProbedCall(LockOperation Operation, const void *Object,
                      const void *Second, const Site *Site,
                      uintptr_t ReturnAddress, uintptr_t FramePointer) {
  if (!isWatching() || isLeftToHooks(Operation))
    return;
  ThreadState &T = self();
  hooks::ProbedObject = addressOf(Object);
  if (native::isComposite(Operation.Kind))
    T.ProbedComposite = hooks::ProbedObject;
  startCall(T, {Operation,
                addressOf(Object),
                addressOf(Second),
                {T.siteFor(Site), nullptr, ReturnAddress, FramePointer}});
}

void afterProbedCall(LockOperation Operation, const void *Object,
                     const void *Second, const Site *Site, bool Success) {
  if (!isWatching() || isLeftToHooks(Operation))
    return;
  ThreadState &T = self();
  hooks::ProbedObject = 0;
  if (native::isComposite(Operation.Kind))
    T.ProbedComposite = 0;
  if (Operation.Action != LockAction::Unlock)
    finishCall(
        T, {Operation, addressOf(Object), addressOf(Second), {T.siteFor(Site)}},
        Success);
}

} // namespace tmdb::lockorder
