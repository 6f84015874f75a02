// Creates, changes and recycles the threads' records.
#include "lockorder/Threads.h"

#include "core/Seam.h"
#include "lockorder/Bookkeeping.h"
#include "lockorder/Deadlocks.h"
#include "lockorder/Hangs.h"
#include "lockorder/Native.h"
#include "lockorder/Options.h"
#include "platform/OwnProcess.h"
#include "support/Arena.h"
#include "tools/common/Hooks.h"

#include <bit>
#include <limits.h>
#include <unistd.h>

extern "C" void *__libc_stack_end;

namespace tmdb::lockorder {

static constinit Pool<ThreadState> Records;
static constinit Arena Storage;
static pthread_key_t ExitKey;
static uint32_t LiveCount, PeakCount;

uint32_t peakThreads() { return PeakCount; }

const Mention *ThreadState::findMention(uintptr_t Object) const {
  for (unsigned Age = 1; Age <= std::size(Mentions); ++Age)
    if (const Mention &Each =
            Mentions[(MentionCount - Age) % std::size(Mentions)];
        Each.Object == Object)
      return &Each;
  return nullptr;
}

static void prepareLog(LockLog &Log) {
  Log.Total = 0;
  if (Log.Events || !options::Log)
    return;
  const uint64_t Capacity = std::bit_ceil(uint64_t{options::Log});
  Log.Events =
      static_cast<LockEvent *>(Storage.allocate(Capacity * sizeof(LockEvent)));
  Log.Capacity = Capacity;
}

/// Moves an exiting thread's events to the log that all exited threads share.
static void keepLog(LockLog &Log) {
  for (uint64_t I = Log.Total - std::min(Log.Total, Log.Capacity);
       I != Log.Total; ++I)
    append(__tmdb_locks.ExitedLog, Log.Events[I & (Log.Capacity - 1)]);
  Log.Total = 0;
}

static void markExited(ThreadState &T) {
  endWait(T);
  store(T.HasExited, true);
  T.Watched = nullptr;
  --LiveCount;
}

static void recycleExitedThreads() {
  for (LockThread **Link = &__tmdb_locks.Threads; *Link;) {
    auto &T = static_cast<ThreadState &>(**Link);
    while (T.HasExited && T.Newest && isObsolete(T, *T.Newest))
      removeHolding(T, *T.Newest);
    if (T.HasExited && !T.Newest) {
      store(*Link, T.Next);
      Records.giveBack(T);
    } else {
      Link = &T.Next;
    }
  }
}

static void detachThread(void *Record) {
  auto &T = *static_cast<ThreadState *>(Record);
  // The destructor of another key may yet release the thread's locks, so ask to
  // be called again in the next round of destructors.
  if (T.Newest && ++T.ExitRounds < PTHREAD_DESTRUCTOR_ITERATIONS - 1 &&
      !pthread_setspecific(ExitKey, &T))
    return;
  const GraphGuard Guard;
  OwnState = nullptr;
  HasDetached = true;
  T.Known.release();
  T.Passed.release();
  keepLog(T.Log);
  markExited(T);
  // Sequentially consistent: either this thread sees a waiter for one of its
  // locks, or that waiter sees that this thread has exited.
  threadFence(SeqCst);
  if (T.Newest)
    reportAbandonedLocks();
  recycleExitedThreads();
}

void prepareForThreads() {
  constexpr uint32_t LongestLog = 1 << 20;
  if (options::Log > LongestLog)
    usageError("TMDB_OPTIONS: 'lock_log' is at most %u", LongestLog);
  prepareLog(__tmdb_locks.ExitedLog);
  if (pthread_key_create(&ExitKey, detachThread))
    fatal("cannot create a thread-specific key");
}

/// glibc puts a thread's control block at the top of its stack.
static uintptr_t findStackEnd() {
  return std::bit_cast<uintptr_t>(__builtin_frame_address(0)) < pthread_self()
             ? pthread_self()
             : std::bit_cast<uintptr_t>(__libc_stack_end);
}

ThreadState &attachThread() {
  const ErrnoGuard SavedErrno;
  {
    const GraphGuard Guard;
    ThreadState &T = Records.take();
    T.Number = threadNumber();
    T.KernelId = gettid();
    T.Handle = pthread_self();
    T.StackEnd = findStackEnd();
    T.HasExited = false;
    T.ExitRounds = 0;
    T.Caller = nullptr;
    T.WaitedInCall = nullptr;
    hooks::ProbedObject = T.ProbedComposite = 0;
    std::ranges::fill(T.Mentions, Mention{});
    std::ranges::fill(T.LockCache, CachedLock{});
    prepareLog(T.Log);
    T.Next = __tmdb_locks.Threads;
    store(__tmdb_locks.Threads, &T);
    PeakCount = std::max(PeakCount, ++LiveCount);
    OwnState = &T;
  }
  // This comes last, since it may call an allocator that takes locks.
  if (pthread_setspecific(ExitKey, OwnState))
    fatal("out of memory: cannot register a thread");
  checkForHangAtExit();
  return *OwnState;
}

void forgetOtherThreads() {
  // The other threads may have been changing their lists at the fork, so their
  // records are dropped without being read.
  __tmdb_locks.Threads = OwnState;
  LiveCount = OwnState != nullptr;
  if (OwnState) {
    OwnState->Next = nullptr;
    OwnState->KernelId = gettid();
  }
  for (Lock *L = __tmdb_locks.OldestLock; L; L = L->Newer) {
    if (L->Owner != OwnState)
      L->Owner = nullptr;
    L->Readers = L->Readers && OwnState && findSharedHolding(*OwnState, *L);
  }
}

bool isReallyHeld(const LockThread &T, const Holding &Hold) {
  if (isObsolete(T, Hold))
    return false;
  const Lock &L = *Hold.Held;
  if (L.Kind == LockKind::Mutex &&
      kernel::hasValue(L.Address + glibc::OwnerInMutex, T.KernelId))
    return true;
  const native::State Now = native::stateOf(L.Address, L.Kind);
  if (!Now.IsKnown)
    return true;
  if (native::isGoneOrReplaced(L))
    return false;
  return Hold.IsShared ? Now.Readers != 0
                       : Now.IsHeld && (!Now.Owner || Now.Owner == T.KernelId);
}

Holding *findSharedHolding(const LockThread &T, const Lock &L) {
  // Search from both ends, since locks are mostly released in the order in
  // which they were taken, or in the reverse order.
  for (Holding *Back = T.Newest, *Front = T.Oldest; Back && Front;
       Back = Back->Older, Front = Front->Newer)
    for (Holding *Each : {Back, Front})
      if (Each->IsShared && Each->LockNumber == L.Number)
        return Each;
  return nullptr;
}

void addFreeHoldings(ThreadState &T) {
  constexpr unsigned Batch = 16;
  const GraphGuard Guard;
  for (unsigned I = 0; I != Batch; ++I) {
    Holding *New = Storage.create<Holding>();
    New->Older = T.FreeHoldings;
    T.FreeHoldings = New;
  }
}

} // namespace tmdb::lockorder
