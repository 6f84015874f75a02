// Creates, recycles and lists descriptors.
#include "core/Threads.h"

#include "algorithms/Orecs.h"
#include "core/Logs.h"
#include "core/Startup.h"
#include "core/Statistics.h"
#include "support/Options.h"
#include "support/Report.h"
#include "support/System.h"

#include <unistd.h>

[[gnu::tls_model("initial-exec")]] __thread tmdb::abi::FastPath *__tmdb_thread;

namespace tmdb {

/// Guards changes to LiveThreads, and the variables below.
static pthread_mutex_t ListMutex = PTHREAD_MUTEX_INITIALIZER;
static Thread *FreeThreads;
static uint32_t ThreadsSeen;
static Counters ExitedCounts;
static pthread_key_t ExitKey;

static void setLink(Thread *&Link, Thread *Target) {
  // Sequentially consistent: see firstThread.
  __atomic_store_n(&Link, Target, __ATOMIC_SEQ_CST);
}

static void updateSolo() {
  const bool Alone = LiveThreads.First && !LiveThreads.First->Next;
  // Relaxed: only a hint, as a solo transaction still takes the serial lock.
  __atomic_store_n(&LiveThreads.Solo, Alone && Options.Solo, __ATOMIC_RELAXED);
}

// A block in a later thread-exit destructor attaches the thread again, which
// also schedules another call of this.
static void detachThread(void *Descriptor) {
  Thread &T = *static_cast<Thread *>(Descriptor);
  if (T.Depth)
    fatal("a thread exited inside the block at %s:%u",
          T.Outermost.Source->File.get(), T.Outermost.Source->Line);
  __tmdb_thread = nullptr;
  freeLogs(T);

  const MutexGuard Guard(ListMutex);
  Thread **Link = &LiveThreads.First;
  while (*Link != &T)
    Link = &(*Link)->Next;
  // T.Next stays, for any walk that has reached T.
  setLink(*Link, T.Next);
  updateSolo();
  addCounts(ExitedCounts, T.Counts);
  T.NextFree = FreeThreads;
  FreeThreads = &T;
}

static Thread &takeDescriptor() {
  if (Thread *T = FreeThreads) {
    FreeThreads = T->NextFree;
    return *T;
  }
  Thread &T =
      *static_cast<Thread *>(mapPages(sizeof(Thread), "a thread descriptor"));
  T.Fast.Orecs = orecTable();
  T.Fast.LockWord = lockWordOf(T);
  T.Published = Idle;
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
    setLink(T.Next, LiveThreads.First);
    setLink(LiveThreads.First, &T);
    updateSolo();
    __tmdb_thread = &T.Fast;
  }
  if (pthread_setspecific(ExitKey, &currentThread()))
    fatal("out of memory: cannot register a thread");
}

Counters totalCounts() {
  const MutexGuard Guard(ListMutex);
  Counters Total = ExitedCounts;
  for (const Thread *T = LiveThreads.First; T; T = T->Next)
    addCounts(Total, T->Counts);
  return Total;
}

} // namespace tmdb
