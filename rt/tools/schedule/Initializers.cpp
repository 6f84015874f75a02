// Schedules pthread_once and the guards of local statics. A thread that needs
// what another is initializing waits in the scheduler, and not in the library.
#include "support/Interpose.h"
#include "support/OnceFlags.h"
#include "tools/schedule/Scheduler.h"

extern "C" {
[[gnu::weak, gnu::visibility("default")]] int __cxa_guard_acquire(void *);
[[gnu::weak, gnu::visibility("default")]] void __cxa_guard_release(void *);
[[gnu::weak, gnu::visibility("default")]] void __cxa_guard_abort(void *);
}

namespace tmdb::schedule {

/// ThreadSanitizer links its own guard functions into the program. With LLVM 19
/// the program exports them only if a library mentions them, and we can hook
/// only what is exported.
[[gnu::used, gnu::retain]] static constexpr struct {
  int (*Acquire)(void *);
  void (*Release)(void *), (*Abort)(void *);
} MentionedGuards = {__cxa_guard_acquire, __cxa_guard_release,
                     __cxa_guard_abort};

static void await(Awaited What, uintptr_t Flag, FunctionRef<bool()> IsFree) {
  while (!IsFree())
    arrive(operationOn(Flag, What), {What, Flag, false, Never, &IsFree});
}

static long runOnce(const hooks::Call &Made) {
  if (!isScheduled())
    return Made.perform();
  const pthread_once_t &Once = *Made.pointer<pthread_once_t>();
  if (Once && !once::isRunning(Once)) {
    noteTouch(Made.object(), 1, area::Use::DependsOn);
    return Made.perform();
  }
  // The runtime's own calls get no step, since they differ with the tools that
  // are on.
  if (!plan().HasOldPoints && !OwnCalls::areUnderWay())
    arrive(operationOn(Made.object(), Awaited::Once, 1));
  await(Awaited::Once, Made.object(), [&] { return !once::isRunning(Once); });
  const long Result = Made.perform();
  noteTouch(Made.object(), 1, area::Use::OperatesOn);
  return Result;
}

/// For each static's guard, the thread that initializes it, or null.
static constinit HashTable<ScheduledThread *> Initializers;

ScheduledThread *initializerOf(uintptr_t Guard) {
  ScheduledThread *const *Found = Initializers.find(scramble(Guard));
  return Found ? *Found : nullptr;
}

static bool followsGuards() { return isScheduled() && !plan().HasOldPoints; }

static void setInitializer(void *Guard, ScheduledThread *To) {
  noteTouch(addressOf(Guard), 1, area::Use::OperatesOn);
  const SchedulerScope Inside;
  Initializers[scramble(addressOf(Guard))] = To;
}

static int acquireGuard(void *Guard) {
  if (!followsGuards())
    return callNext<acquireGuard>(Guard);
  // Do not wait if this thread is the initializer. The C++ library has its own
  // answer to such a recursive call.
  ScheduledThread *const Own = Self;
  await(Awaited::Guard, addressOf(Guard), [&] {
    const ScheduledThread *Busy = initializerOf(addressOf(Guard));
    return !Busy || Busy == Own;
  });
  const int MustInitialize = callNext<acquireGuard>(Guard);
  if (MustInitialize)
    setInitializer(Guard, Own);
  else
    noteTouch(addressOf(Guard), 1, area::Use::DependsOn);
  return MustInitialize;
}

template <bool HasSucceeded> static void releaseGuard(void *Guard) {
  callNext<releaseGuard<HasSucceeded>>(Guard);
  if (followsGuards())
    setInitializer(Guard, nullptr);
}

void hookInitializers() {
  hooks::replace({hooks::Action::Once}, runOnce);
  interpose({hook<acquireGuard>("__cxa_guard_acquire"),
             hook<releaseGuard<true>>("__cxa_guard_release"),
             hook<releaseGuard<false>>("__cxa_guard_abort")});
}

} // namespace tmdb::schedule
