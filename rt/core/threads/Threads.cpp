// Creates, recycles and lists descriptors.
#include "core/threads/Threads.h"

#include "core/state/Memory.h"
#include "core/threads/Mutexes.h"
#include "core/threads/Quiescence.h"
#include "core/threads/Statistics.h"
#include "support/System.h"

[[gnu::tls_model("initial-exec")]] __thread tmdb::abi::FastPath *__tmdb_thread;

namespace tmdb {

// ThreadsMutex guards these.
static Thread *FreeThreads;
/// Mapped, and never used yet.
static std::span<Thread> FreshThreads;
static Counters ExitedCounts;

/// Begun, when the thread last detached. If it attaches again, its transactions
/// go on from that number.
static thread_local uint64_t BegunEarlier;

static thread_local uint32_t OwnNumber;
static constinit Atomic<uint32_t> ThreadsSeen = {};

// Relaxed, in both: the numbers need only differ.
uint32_t takeThreadNumber() { return ThreadsSeen.add(1, Relaxed); }
uint32_t latestThreadNumber() { return ThreadsSeen.load(Relaxed); }

void setThreadNumber(uint32_t Number) { OwnNumber = Number; }

uint32_t threadNumber() {
  if (!OwnNumber)
    OwnNumber = takeThreadNumber();
  return OwnNumber;
}

static Thread &takeDescriptor() {
  if (Thread *T = FreeThreads) {
    FreeThreads = T->Next;
    return *T;
  }
  // Map descriptors in batches. Mapped one by one, all would be at the same
  // offset in their pages, and would compete for one set of the cache.
  constexpr size_t Batch = 64;
  if (FreshThreads.empty())
    FreshThreads = {static_cast<Thread *>(
                        mapPages(Batch * sizeof(Thread), "thread descriptors")),
                    Batch};
  Thread &T = FreshThreads.back();
  FreshThreads = FreshThreads.first(FreshThreads.size() - 1);
  T.Fast.LockWord = addressOf(&T) | OrecLocked;
  // Relaxed: no other thread knows it yet.
  T.Published.store(Parked, Relaxed);
  return T;
}

Thread &addThread() {
  assert(ThreadsMutex.isHeld());
  Thread &T = takeDescriptor();
  assert(T.Published.own() == Parked && !T.Depth && "it was left in use");
  T.RandomState = T.Number = threadNumber();
  T.KernelId = kernel::threadId();
  T.State = Status::None;
  T.Begun = BegunEarlier;
  T.BegunAtShrinking = T.TimeOfShrinking = 0;
  T.Counts = {};
  T.LastAbort = {.Cause = AbortCause::Cancelled};
  T.Next = LiveThreads;
  compilerFence();
  LiveThreads = &T;
  return T;
}

void removeThread(Thread &T) {
  assert(ThreadsMutex.isHeld());
  BegunEarlier = T.Begun;
  Thread **Link = &LiveThreads;
  while (*Link != &T)
    Link = &(*Link)->Next;
  *Link = T.Next;
  compilerFence();
  addCounts(ExitedCounts, T.Counts);
  T.Next = FreeThreads;
  FreeThreads = &T;
}

bool forgetOtherThreads(Thread &T) {
  const bool HadOthers = LiveThreads != &T || T.Next;
  for (const Thread *Other = LiveThreads; Other; Other = Other->Next)
    if (Other != &T)
      addCounts(ExitedCounts, Other->Counts);
  LiveThreads = &T;
  T.Next = nullptr;
  // Relaxed: there is no other thread.
  ActiveThreads.store(T.Published.own() == Parked ? nullptr : &T, Relaxed);
  T.NextActive.store(nullptr, Relaxed);
  for (Atomic<Thread *> &Holder : SlotHolders)
    if (Holder.own() != &T)
      Holder.store(nullptr, Relaxed);
  T.KernelId = kernel::threadId();
  return HadOthers;
}

Counters totalCounts() {
  const MutexGuard Guard(ThreadsMutex);
  Counters Total = ExitedCounts;
  for (const Thread *T = LiveThreads; T; T = T->Next)
    addCounts(Total, T->Counts);
  return Total;
}

} // namespace tmdb
