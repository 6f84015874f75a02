// A thread that finds a static initialized might, in another run, have come
// earlier and waited. So passing a flag orders it after the locks held, as
// taking a lock does. But only the first time: a thread that has passed once,
// and any that it creates afterwards, can never wait there.
#include "lockorder/Initializers.h"

#include "core/Seam.h"
#include "lockorder/Bookkeeping.h"
#include "lockorder/Dependencies.h"
#include "lockorder/Locks.h"
#include "lockorder/Names.h"
#include "lockorder/Operations.h"
#include "platform/Finally.h"
#include "support/Sanitizers.h"
#include "tools/common/Hooks.h"

#include <algorithm>
#include <functional>
#include <sys/single_threaded.h>
#include <utility>

namespace tmdb::lockorder {
namespace {
struct Bequest {
  uint32_t Heir;
  Vector<PassedFlag> Passed;
};
} // namespace

static constexpr LockOperation Wanting = {
    LockAction::Lock, LockKind::Initializer, Patience::Forever, false};

/// For threads that have yet to start.
static constinit Vector<Bequest> Bequests;

static bool isLive(const PassedFlag &Each) {
  return !Each.Flag->IsDead && Each.Flag->Number == Each.Number;
}

void bequeathPassedFlags(uint32_t Heir) {
  if (!OwnState || OwnState->Passed.empty())
    return;
  const GraphGuard Guard;
  Bequests.push({Heir, {}});
  for (const PassedFlag &Each : OwnState->Passed)
    if (isLive(Each))
      Bequests.back().Passed.push(Each);
}

static Vector<PassedFlag> takeBequest(uint32_t Heir) {
  const GraphGuard Guard;
  Bequest *Found = std::ranges::find(Bequests, Heir, &Bequest::Heir);
  if (Found == Bequests.end())
    return {};
  std::swap(*Found, Bequests.back());
  return Bequests.pop().Passed;
}

void withdrawPassedFlags(uint32_t Heir) { takeBequest(Heir).release(); }

void inheritPassedFlags() {
  if (const Vector<PassedFlag> Passed = takeBequest(threadNumber());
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
  // Just before the list would grow.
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
    return load(*std::bit_cast<const unsigned long *>(Flag)) == ~0UL;
  // ThreadSanitizer has a pthread_once of its own, with other states.
  const auto &Once = *std::bit_cast<const pthread_once_t *>(Flag);
  return hasThreadSanitizer() ? load(Once) == 1 : glibc::isDone(Once);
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

/// An initializer runs once, so a run shows only what its first caller makes it
/// lock. One that comes with locks held may well tell it to take none. Another
/// caller shows more, and gets a moment to arrive.
static void letOthersGoFirst(InitializerStep Step, uintptr_t Flag) {
  constexpr uint64_t NapMicroseconds = 500;
  constexpr uint32_t MostNapsAtFlag = 40, MostNapsInRun = 200;
  static constinit Atomic<uint32_t> NapsInRun{0};
  // Relaxed, in both: it is only a count.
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
  // The library's own locks are steps of this wait.
  hooks::ProbedObject = Flag;
  beforeCall(T, {Wanting, Flag, 0, At});
}

static bool awaits(const ThreadState *T, uintptr_t Flag) {
  return T && isWaiting(*T) && T->Wait.Object == Flag &&
         T->Wait.Operation.Kind == LockKind::Initializer;
}

static void begin(ThreadState &T) {
  hooks::ProbedObject = 0;
  afterCall(T, {Wanting, T.Wait.Object, 0, {T.Wait.Source}}, true);
}

/// Initializers nest, so it is the innermost that ends.
static void end() {
  if (!OwnState)
    return;
  for (Holding *Hold = OwnState->Newest; Hold; Hold = Hold->Older)
    if (Hold->Held->Kind == LockKind::Initializer && !isVoid(*OwnState, *Hold))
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
  // It is on no cycle if its initializer took no lock, or if all other threads
  // are yet to be created.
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

/// The C library's initializers take no argument, and ignore one.
static void runInitializer(void *Argument) {
  ThreadState &T = self();
  const auto Function = std::bit_cast<void (*)(void *)>(T.Initializer);
  begin(T);
  callAndFinish<end>(Function, Argument);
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
      begin(*OwnState);
    return;
  case InitializerStep::Ends:
    return end();
  case InitializerStep::Passes:
    return pass(addressOf(Flag), TMDB_ORIGIN(Site));
  default:
    return await(Step, addressOf(Flag), TMDB_ORIGIN(Site));
  }
}

void *__tmdb_lock_wrap_initializer(const void *Flag, void *Function) {
  // The library's own flags, as in a promise, have no probes around them.
  if (!awaits(OwnState, addressOf(Flag)))
    return Function;
  OwnState->Initializer = Function;
  return std::bit_cast<void *>(&runInitializer);
}
