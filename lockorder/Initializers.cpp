// A thread that finds a static initialized might, in another run, have come
// earlier and waited for the initializer. So passing a flag orders it after the
// locks that the thread holds, as taking a lock does. Only a thread's first
// pass counts: after that, neither the thread nor any that it creates later can
// ever wait at this flag.
#include "lockorder/Initializers.h"

#include "core/Seam.h"
#include "lockorder/Bookkeeping.h"
#include "lockorder/Dependencies.h"
#include "lockorder/Locks.h"
#include "lockorder/Names.h"
#include "lockorder/Operations.h"
#include "platform/Finally.h"
#include "support/OnceFlags.h"
#include "tools/common/Hooks.h"

#include <algorithm>
#include <functional>
#include <sys/single_threaded.h>
#include <utility>

namespace tmdb::lockorder {
namespace {
/// A copy of the flags that a creator had passed, for the thread that it
/// creates.
struct InheritedFlags {
  uint32_t NewThread;
  Vector<PassedFlag> Passed;
};
} // namespace

static constexpr LockOperation TakingFlag = {
    LockAction::Lock, LockKind::Initializer, Patience::Forever, false};

/// For threads that have yet to start.
static constinit Vector<InheritedFlags> AwaitingThreads;

static bool isLive(const PassedFlag &Each) {
  return !Each.Flag->IsDead && Each.Flag->Number == Each.Number;
}

void copyPassedFlagsFor(uint32_t NewThread) {
  if (!OwnState || OwnState->Passed.empty())
    return;
  const GraphGuard Guard;
  AwaitingThreads.push({NewThread, {}});
  for (const PassedFlag &Each : OwnState->Passed)
    if (isLive(Each))
      AwaitingThreads.back().Passed.push(Each);
}

static Vector<PassedFlag> takeInheritedFlags(uint32_t NewThread) {
  const GraphGuard Guard;
  InheritedFlags *Found =
      std::ranges::find(AwaitingThreads, NewThread, &InheritedFlags::NewThread);
  if (Found == AwaitingThreads.end())
    return {};
  std::swap(*Found, AwaitingThreads.back());
  return AwaitingThreads.pop().Passed;
}

void discardPassedFlagsFor(uint32_t NewThread) {
  takeInheritedFlags(NewThread).release();
}

void inheritPassedFlags() {
  if (const Vector<PassedFlag> Passed = takeInheritedFlags(threadNumber());
      Passed.begin())
    self().Passed = Passed;
}

static PassedFlag *placeAmongPassed(const ThreadState &T, const Lock &Flag) {
  return std::ranges::lower_bound(T.Passed, Flag.Number, {},
                                  &PassedFlag::Number);
}

static bool hasPassed(const ThreadState &T, const Lock &Flag) {
  const PassedFlag *Place = placeAmongPassed(T, Flag);
  return Place != T.Passed.end() && Place->Number == Flag.Number;
}

static void notePassed(ThreadState &T, const Lock &Flag) {
  // Drop the entries of dead flags just before the list would have to grow.
  if (T.Passed.room().size() == 1)
    T.Passed.truncate(
        std::remove_if(T.Passed.begin(), T.Passed.end(), std::not_fn(isLive)) -
        T.Passed.begin());
  const size_t Place = placeAmongPassed(T, Flag) - T.Passed.begin();
  T.Passed.push({Flag.Number, &Flag});
  std::rotate(&T.Passed[Place], &T.Passed.back(), T.Passed.end());
}

static bool hasRun(InitializerStep Step, uintptr_t Flag) {
  if (Step == InitializerStep::AwaitsGuard)
    return load(*std::bit_cast<const uint8_t *>(Flag));
  if (Step == InitializerStep::AwaitsLibcxxOnce)
    return load(*std::bit_cast<const unsigned long *>(Flag)) ==
           once::LibcxxDone;
  return once::isDone(*std::bit_cast<const pthread_once_t *>(Flag));
}

static bool holdsRealLock(const ThreadState &T) {
  const Holding *Hold = T.Newest;
  while (Hold && (Hold->Held->Kind == LockKind::Initializer ||
                  Hold->Held->Kind == LockKind::Transactions))
    Hold = Hold->Older;
  return Hold;
}

static bool mayOthersRun() {
  size_t Waiting = 0;
  for (const LockThread *T = load(__tmdb_locks.Threads); T; T = load(T->Next))
    Waiting += isWaiting(*T);
  return kernel::countThreads() > Waiting + 1;
}

/// Delays a thread that reaches an initializer while it holds locks. An
/// initializer runs once, so a run shows only the locks that it takes for its
/// first caller. A caller that holds locks may well tell it not to take them
/// again, which would hide the order. So another caller gets a moment to arrive
/// first.
static void letOthersGoFirst(InitializerStep Step, uintptr_t Flag) {
  constexpr uint64_t NapMicroseconds = 500;
  constexpr uint32_t MostNapsAtFlag = 40, MostNapsInRun = 200;
  static constinit Atomic<uint32_t> NapsInRun{0};
  // Relaxed, in both uses: the counter only limits the total delay.
  for (uint32_t Naps = 0;
       Naps != MostNapsAtFlag && NapsInRun.load(Relaxed) < MostNapsInRun;
       ++Naps) {
    const Lock *L = knownLockAt(Flag, LockKind::Initializer);
    if (hasRun(Step, Flag) || (L && load(L->Owner)))
      return;
    NapsInRun.add(1, Relaxed);
    if (!mayOthersRun())
      return;
    kernel::nap(NapMicroseconds);
  }
}

static void await(InitializerStep Step, uintptr_t Flag, const Origin &At) {
  if (hasRun(Step, Flag))
    return;
  ThreadState &T = self();
  if (!__libc_single_threaded && holdsRealLock(T) &&
      !hooks::isReplaced(hooks::Action::Lock))
    letOthersGoFirst(Step, Flag);
  {
    const GraphGuard Guard;
    if (hasRun(Step, Flag))
      return;
    // A new flag may have taken an old one's place.
    if (Lock *Old = knownLockAt(Flag, LockKind::Initializer);
        Old && Old->IsInitialized)
      forget(*Old);
    Lock &L = *lockAt(Flag, LockKind::Initializer);
    if (!L.Name)
      setName(L, At.Source->Detail.get());
  }
  // Tell the hooks that the locks which the library takes next are only steps
  // of this wait.
  hooks::ProbedObject = Flag;
  beforeCall(T, {TakingFlag, Flag, 0, At});
}

static bool awaits(const ThreadState *T, uintptr_t Flag) {
  return T && isWaiting(*T) && T->Wait.Object == Flag &&
         T->Wait.Operation.Kind == LockKind::Initializer;
}

/// The thread has won the flag, and holds it while the initializer runs.
static void beginInitializer(ThreadState &T) {
  hooks::ProbedObject = 0;
  afterCall(T, {TakingFlag, T.Wait.Object, 0, {T.Wait.Source}}, true);
}

/// Releases the flag of the innermost running initializer, since they nest.
static void endInitializer() {
  if (!OwnState)
    return;
  for (Holding *Hold = OwnState->Newest; Hold; Hold = Hold->Older)
    if (Hold->Held->Kind == LockKind::Initializer &&
        !isObsolete(*OwnState, *Hold))
      return beforeCall(*OwnState, {{LockAction::Unlock, LockKind::Initializer,
                                     Patience::Forever, false},
                                    Hold->Held->Address,
                                    0,
                                    {Hold->Source}});
}

[[gnu::noinline]] static void passFirstTime(uintptr_t Flag, const Origin &At) {
  ThreadState &T = self();
  const GraphGuard Guard;
  Lock *L = knownLockAt(Flag, LockKind::Initializer);
  if (!L)
    return;
  // Forget a flag that can be on no cycle: one whose initializer took no lock,
  // or one that was set before any other thread was created.
  if (!L->HeldAs || __libc_single_threaded)
    return forget(*L);
  L->IsInitialized = true;
  // A fiber may have ended the initializer on another thread than it began on.
  store(L->Owner, nullptr);
  notePassed(T, *L);
  orderAfterHeld(T, *L, false, At);
}

static void pass(uintptr_t Flag, const Origin &At) {
  if (awaits(OwnState, Flag)) {
    hooks::ProbedObject = 0;
    endWait(*OwnState);
  }
  if (const Lock *L = knownLockAt(Flag, LockKind::Initializer);
      L && !(OwnState && hasPassed(*OwnState, *L)))
    passFirstTime(Flag, At);
}

/// Runs in place of the program's initializer. libc++ passes an argument.
/// Initializers of pthread_once take none, and calling them with one is
/// harmless.
static void runInitializer(void *Argument) {
  ThreadState &T = self();
  const auto Function = std::bit_cast<void (*)(void *)>(T.Initializer);
  beginInitializer(T);
  callAndFinish<endInitializer>(Function, Argument);
}

} // namespace tmdb::lockorder

using namespace tmdb;
using namespace tmdb::lockorder;

void __tmdb_lock_initializer(InitializerStep Step, const void *Flag,
                             const Site *Site) {
  if (!isWatching() || isInRevocableBlock())
    return;
  switch (Step) {
  case InitializerStep::Begins:
    if (awaits(OwnState, addressOf(Flag)))
      beginInitializer(*OwnState);
    return;
  case InitializerStep::Ends:
    return endInitializer();
  case InitializerStep::Passes:
    return pass(addressOf(Flag), TMDB_ORIGIN(Site));
  default:
    return await(Step, addressOf(Flag), TMDB_ORIGIN(Site));
  }
}

void *__tmdb_lock_wrap_initializer(const void *Flag, void *Function) {
  // Leave alone the library's internal flags, such as a promise's. They have no
  // probes around them, so no wait has begun.
  if (!awaits(OwnState, addressOf(Flag)))
    return Function;
  OwnState->Initializer = Function;
  return std::bit_cast<void *>(&runInitializer);
}
