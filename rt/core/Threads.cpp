// Creates, recycles and lists descriptors.
#include "core/Threads.h"

#include "algorithms/Algorithm.h"
#include "core/Fork.h"
#include "core/Hooks.h"
#include "core/Logs.h"
#include "core/Mutexes.h"
#include "core/Observers.h"
#include "core/Place.h"
#include "core/Quiescence.h"
#include "core/Sanitizers.h"
#include "core/Solo.h"
#include "core/Startup.h"
#include "core/Statistics.h"
#include "core/Turns.h"
#include "debug/Debugger.h"
#include "support/Options.h"
#include "support/Report.h"
#include "support/System.h"

#include <unistd.h>

[[gnu::tls_model("initial-exec")]] __thread tmdb::abi::FastPath *__tmdb_thread;

namespace tmdb {

// ThreadsMutex guards these.
static Thread *&LiveThreads = __tmdb_debug.LiveThreads;
static Thread *FreeThreads;
/// Mapped, and never used yet.
static std::span<Thread> FreshThreads;
static Counters ExitedCounts;
static pthread_key_t ExitKey;

/// A thread that attaches again goes on with its transactions' numbers.
[[gnu::tls_model("initial-exec")]] static thread_local uint64_t BegunEarlier;

static BeginHook hookOf(const Observer &Which) {
  return Which.KeepsShortcuts ? ProfilerHook : ObserverHook;
}

static uint8_t chooseBeginHooks(bool IsDebugged) {
  uint8_t Hooks = (hasThreadSanitizer() ? SanitizerHook : 0) |
                  (needsGeneralPath() ? VariantHook : 0) |
                  (IsDebugged ? DebuggerHook : 0);
  for (const Observer *Each = Observers; Each; Each = Each->Next)
    Hooks |= hookOf(*Each);
  const bool MayRunSolo = LiveThreads && Options.Solo && !needsClones() &&
                          !(Hooks & (DebuggerHook | ObserverHook));
  if (decideOnTurns(MayRunSolo && LiveThreads->Next))
    return Hooks | SoloHook | TurnsHook;
  return MayRunSolo && !LiveThreads->Next ? Hooks | loneThreadHooks() : Hooks;
}

void updateBeginHooks() {
  // A debugger that comes or goes meanwhile changes the hooks too.
  bool IsDebugged;
  do {
    IsDebugged = debug::isAttached();
    // Release: a thread that finds itself alone sees all that the others did.
    __atomic_store_n(&BeginHooks, chooseBeginHooks(IsDebugged),
                     __ATOMIC_RELEASE);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
  } while (IsDebugged != debug::isAttached());
}

// A block in a later thread-exit destructor attaches the thread again, which
// also schedules another call of this.
static void detachThread(void *Descriptor) {
  const SignalGuard NoHandlers;
  Thread &T = *static_cast<Thread *>(Descriptor);
  if (T.Depth)
    fatal("a thread exited inside the block at %s",
          Place(T.Outermost.Source).Text);
  __tmdb_thread = nullptr;
  BegunEarlier = T.Begun;
  parkForGood(T);

  const MutexGuard Guard(ThreadsMutex);
  Thread **Link = &LiveThreads;
  while (*Link != &T)
    Link = &(*Link)->Next;
  *Link = T.Next;
  // Only now, since a debugger reads the logs of every listed thread.
  freeLogs(T);
  updateBeginHooks();
  addCounts(ExitedCounts, T.Counts);
  T.Next = FreeThreads;
  FreeThreads = &T;
}

static Thread &takeDescriptor() {
  if (Thread *T = FreeThreads) {
    FreeThreads = T->Next;
    return *T;
  }
  // In batches, since descriptors at the same offset in their pages would
  // compete for one set of the cache.
  constexpr size_t Batch = 64;
  if (FreshThreads.empty())
    FreshThreads = {static_cast<Thread *>(
                        mapPages(Batch * sizeof(Thread), "thread descriptors")),
                    Batch};
  Thread &T = FreshThreads.back();
  FreshThreads = FreshThreads.first(FreshThreads.size() - 1);
  T.Fast.Orecs = orecTable();
  T.Fast.LockWord = lockWordOf(T);
  T.Published = Parked;
  return T;
}

static void prepareForThreads() {
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  pthread_once(&Once, [] {
    if (pthread_key_create(&ExitKey, detachThread))
      fatal("cannot create a thread-specific key");
    handleForks();
  });
}

void addObserver(Observer &New) {
  prepareForThreads();
  const MutexGuard Guard(ThreadsMutex);
  // An attempt that tells it of its start must take the general path to its
  // end. Relaxed, and then release: see firstObserver.
  __atomic_or_fetch(&BeginHooks, hookOf(New), __ATOMIC_RELAXED);
  New.Next = Observers;
  __atomic_store_n(&Observers, &New, __ATOMIC_RELEASE);
  updateBeginHooks();
}

void attachThread() {
  const OwnCalls Unrecorded;
  // A handler's block would attach too, and wait for the mutex for ever.
  const SignalGuard NoHandlers;
  if (hasDescriptor())
    return;
  startRuntime();
  prepareForThreads();
  {
    const MutexGuard Guard(ThreadsMutex);
    Thread &T = takeDescriptor();
    // Relaxed: see abortAttempt.
    __atomic_store_n(&T.Number, threadNumber(), __ATOMIC_RELAXED);
    T.KernelId = gettid();
    T.RandomState = T.Number;
    T.State = Status::None;
    T.Begun = BegunEarlier;
    T.BegunAtShrinking = T.TimeOfShrinking = 0;
    T.IsTraced = T.AbortRequested = false;
    T.Counts = {};
    T.LastAbort = {.Cause = AbortCause::Cancelled};
    T.Next = LiveThreads;
    LiveThreads = &T;
    updateBeginHooks();
    if (T.Next && !T.Next->Next)
      endSolitude(*T.Next);
    OwnErrno = &errno;
    __tmdb_thread = &T.Fast;
  }
  if (pthread_setspecific(ExitKey, &currentThread()))
    fatal("out of memory: cannot register a thread");
}

bool forgetOtherThreads(Thread &T) {
  const bool HadOthers = LiveThreads != &T || T.Next;
  for (const Thread *Other = LiveThreads; Other; Other = Other->Next)
    if (Other != &T)
      addCounts(ExitedCounts, Other->Counts);
  LiveThreads = &T;
  ActiveThreads = T.Published == Parked ? nullptr : &T;
  T.Next = T.NextActive = nullptr;
  T.KernelId = gettid();
  updateBeginHooks();
  return HadOthers;
}

Counters totalCounts() {
  const MutexGuard Guard(ThreadsMutex);
  Counters Total = ExitedCounts;
  for (const Thread *T = LiveThreads; T; T = T->Next)
    addCounts(Total, T->Counts);
  return Total;
}

static void turnOffPlainBodies(bool &Reason) {
  startRuntime();
  const MutexGuard Guard(ThreadsMutex);
  // Relaxed: see needsClones.
  __atomic_store_n(&Reason, true, __ATOMIC_RELAXED);
  updateBeginHooks();
}

} // namespace tmdb

void __tmdb_enable_retry() { tmdb::turnOffPlainBodies(tmdb::RetryEnabled); }

void __tmdb_require_clones() { tmdb::turnOffPlainBodies(tmdb::ClonesRequired); }
