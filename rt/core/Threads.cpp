// Creates, recycles and lists descriptors.
#include "core/Threads.h"

#include "algorithms/Orecs.h"
#include "core/Hooks.h"
#include "core/Logs.h"
#include "core/Place.h"
#include "core/Quiescence.h"
#include "core/Sanitizers.h"
#include "core/Startup.h"
#include "core/Statistics.h"
#include "support/Options.h"
#include "support/Report.h"
#include "support/System.h"

#include <unistd.h>

[[gnu::tls_model("initial-exec")]] __thread tmdb::abi::FastPath *__tmdb_thread;

namespace tmdb {

/// Guards the variables below.
static pthread_mutex_t ListMutex = PTHREAD_MUTEX_INITIALIZER;
static Thread *LiveThreads;
static Thread *FreeThreads;
/// Mapped, and never used yet.
static std::span<Thread> FreshThreads;
static uint32_t ThreadsSeen;
static Counters ExitedCounts;
static pthread_key_t ExitKey;

static void updateBeginHooks() {
  const bool Alone = LiveThreads && !LiveThreads->Next;
  const bool Solo = Alone && Options.Solo && !isRetryEnabled();
  // Relaxed: SoloHook is only a hint, as a solo transaction still takes the
  // serial lock. SanitizerHook is there before any thread has a descriptor.
  __atomic_store_n(&BeginHooks,
                   (Solo ? SoloHook : 0) |
                       (hasThreadSanitizer() ? SanitizerHook : 0),
                   __ATOMIC_RELAXED);
}

// A block in a later thread-exit destructor attaches the thread again, which
// also schedules another call of this.
static void detachThread(void *Descriptor) {
  Thread &T = *static_cast<Thread *>(Descriptor);
  if (T.Depth)
    fatal("a thread exited inside the block at %s",
          Place(T.Outermost.Source).Text);
  __tmdb_thread = nullptr;
  freeLogs(T);
  parkForGood(T);

  const MutexGuard Guard(ListMutex);
  Thread **Link = &LiveThreads;
  while (*Link != &T)
    Link = &(*Link)->Next;
  *Link = T.Next;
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

void attachThread() {
  const ErrnoGuard SavedErrno;
  startRuntime();
  {
    const MutexGuard Guard(ListMutex);
    if (!ThreadsSeen && pthread_key_create(&ExitKey, detachThread))
      fatal("cannot create a thread-specific key");
    Thread &T = takeDescriptor();
    T.Number = ++ThreadsSeen;
    T.KernelId = gettid();
    T.RandomState = T.Number;
    T.State = Status::None;
    T.Begun = 0;
    T.Counts = {};
    T.LastAbort = {};
    T.Next = LiveThreads;
    LiveThreads = &T;
    updateBeginHooks();
    __tmdb_thread = &T.Fast;
  }
  if (pthread_setspecific(ExitKey, &currentThread()))
    fatal("out of memory: cannot register a thread");
}

Counters totalCounts() {
  const MutexGuard Guard(ListMutex);
  Counters Total = ExitedCounts;
  for (const Thread *T = LiveThreads; T; T = T->Next)
    addCounts(Total, T->Counts);
  return Total;
}

} // namespace tmdb

void __tmdb_enable_retry() {
  const tmdb::MutexGuard Guard(tmdb::ListMutex);
  // Relaxed: see isRetryEnabled.
  __atomic_store_n(&tmdb::RetryEnabled, true, __ATOMIC_RELAXED);
  tmdb::updateBeginHooks();
}
