// Moves batches of free blocks between threads, through pools.
#include "tools/record/HeapLists.h"

#include "core/Seam.h"
#include "support/Mutex.h"
#include "tools/record/Calls.h"

namespace tmdb::record {

/// A block of this size or more gives its pages back to the kernel when it is
/// donated.
constexpr size_t LargeBlock = 64 << 10;
/// Above this size, a thread keeps no spare block.
constexpr size_t HugeBlock = 4 << 20;
constexpr unsigned MostBeginsUntilBalancing = 31;

namespace {

/// A stack of batches of one class. mayHaveBatch needs no lock, but push and
/// pop do.
struct Pool {
  // Relaxed: the lock orders the changes, and without it this is only a hint.
  bool mayHaveBatch() const { return atomically(Top).load(Relaxed); }

  void push(FreeBlock *Batch) {
    Batch->NextBatch = reinterpret_cast<uintptr_t>(Top);
    atomically(Top).store(Batch, Relaxed);
  }

  FreeBlock *pop() {
    FreeBlock *Batch = Top;
    if (Batch)
      atomically(Top).store(reinterpret_cast<FreeBlock *>(Batch->NextBatch),
                            Relaxed);
    return Batch;
  }

  FreeBlock *lockAndPop() {
    const MutexGuard Guard(Lock);
    return pop();
  }

  void lockAndPush(FreeBlock *Batch) {
    const MutexGuard Guard(Lock);
    push(Batch);
  }

  Mutex Lock;
  FreeBlock *Top = nullptr;
};

constinit Pool Pools[ClassCount];
/// A replay uses these for lists that no longer match the recording. Exchanges
/// with them are not events.
constinit Pool UnorderedPools[ClassCount];

} // namespace

static uint32_t spareBlocks(unsigned Class) {
  const uint32_t Batch = blocksInSpan(Class);
  return sizeOfClass(Class) > HugeBlock ? 0 : 2 * Batch - 1;
}

ThreadHeap &createThreadHeap() {
  const OwnCalls Own;
  OwnHeap = static_cast<ThreadHeap *>(
      mapPages(sizeof(ThreadHeap), "a thread's free lists"));
  for (unsigned Class = 0; Class != ClassCount; ++Class)
    OwnHeap->Lists[Class].Limit = spareBlocks(Class);
  return *OwnHeap;
}

/// If the thread's next event is this exchange with a pool, claims it and
/// returns true. If the list's hash differs, the thread is at another place in
/// the program than the event belongs to, and waiting there could deadlock.
static bool awaitExchange(Call Which, unsigned Class) {
  const Event *Next = peekAtHeap(Which);
  if (!Next || Next->Fields[1] != Class ||
      Next->Fields[2] != ownList(Class).FreeHash)
    return false;
  await(Kind::Heap, Which, "malloc or free");
  return true;
}

static bool addBatch(FreeList &List, FreeBlock *Batch) {
  if (!Batch)
    return false;
  if (List.First) {
    FreeBlock *Last = Batch;
    while (Last->Next)
      Last = Last->Next;
    Last->Next = List.First;
  }
  List.First = Batch;
  List.Count += Batch->BatchSize;
  return true;
}

static bool takeBatch(unsigned Class) {
  FreeList &List = ownList(Class);
  Pool &From = Pools[Class];
  FreeBlock *Batch = nullptr;
  if (mode() == Mode::Recording) {
    if (!From.mayHaveBatch())
      return false;
    const MutexGuard Guard(From.Lock);
    if ((Batch = From.pop()))
      writeTicket(Kind::Heap, {TakeBatch, Class, List.FreeHash});
  } else if (awaitExchange(TakeBatch, Class)) {
    Batch = From.lockAndPop();
    finish();
  }
  return addBatch(List, Batch);
}

static void donateBatch(unsigned Class) {
  FreeList &List = ownList(Class);
  const uint64_t Size = std::min<uint64_t>(List.Count, blocksInSpan(Class));
  FreeBlock *Batch = List.First, *Last = Batch;
  for (uint64_t I = 1; I != Size; ++I)
    Last = Last->Next;
  List.First = std::exchange(Last->Next, nullptr);
  List.Count -= Size;
  if (sizeOfClass(Class) >= LargeBlock)
    discardPages(Batch, sizeOfClass(Class));
  Batch->BatchSize = Size;

  Pool &To = Pools[Class];
  if (mode() == Mode::Recording) {
    const MutexGuard Guard(To.Lock);
    To.push(Batch);
    writeTicket(Kind::Heap, {DonateBatch, Class, List.FreeHash});
  } else if (awaitExchange(DonateBatch, Class)) {
    To.lockAndPush(Batch);
    finish();
  } else {
    UnorderedPools[Class].lockAndPush(Batch);
  }
}

static FreeBlock *carveSpan(unsigned Class) {
  char *Span = takeSpan(Class);
  if (!Span)
    return nullptr;
  const size_t Size = sizeOfClass(Class);
  FreeBlock *First = nullptr;
  for (uint32_t I = blocksInSpan(Class); I--;) {
    auto *Block = reinterpret_cast<FreeBlock *>(Span + I * Size);
    Block->Next = std::exchange(First, Block);
  }
  reinterpret_cast<FreeBlock *>(Span)->BatchSize = blocksInSpan(Class);
  return First;
}

/// Has the list balanced before each later transaction, starting with the next.
static void watch(unsigned Class) {
  OwnHeap->BeginsUntilBalancing = 0;
  if (!std::exchange(ownList(Class).IsWatched, true))
    OwnHeap->Watched[OwnHeap->WatchedCount++] = Class;
}

FreeBlock *refill(unsigned Class) {
  FreeList &List = ownList(Class);
  // An exchange with a pool would take a ticket in the middle of the attempt,
  // so a transaction takes a new span instead. A larger reserve makes that
  // unlikely to happen again.
  if (inTransaction()) {
    watch(Class);
    if (!List.IsStarved) {
      List.Reserve += blocksInSpan(Class);
      List.Limit = List.Reserve + spareBlocks(Class);
    }
  } else if (takeBatch(Class)) {
    return List.First;
  }
  if (mode() == Mode::Replaying && !peekAtHeap(FreshSpan) &&
      addBatch(List, UnorderedPools[Class].lockAndPop()))
    return List.First;
  if (!addBatch(List, carveSpan(Class)))
    errno = ENOMEM;
  return List.First;
}

static void donateDownTo(unsigned Class, uint64_t Count) {
  while (ownList(Class).Count > Count)
    donateBatch(Class);
}

void donateSurplus(unsigned Class) {
  if (inTransaction())
    watch(Class);
  else
    donateDownTo(Class, ownList(Class).Limit);
}

void balanceWatchedLists() {
  OwnHeap->BeginsUntilBalancing = MostBeginsUntilBalancing;
  for (const unsigned Class :
       std::span(OwnHeap->Watched, OwnHeap->WatchedCount)) {
    FreeList &List = OwnHeap->Lists[Class];
    donateDownTo(Class, List.Limit);
    while (List.Count < List.Reserve && takeBatch(Class)) {
    }
    List.IsStarved = List.Count < List.Reserve;
    // Balance often enough that a reserve of one batch lasts, if each
    // transaction allocates one block.
    OwnHeap->BeginsUntilBalancing =
        std::min(OwnHeap->BeginsUntilBalancing, blocksInSpan(Class) - 1);
  }
}

void releaseThreadHeap() {
  if (!OwnHeap || mode() == Mode::Off)
    return;
  for (unsigned Class = 0; Class != ClassCount; ++Class)
    donateDownTo(Class, 0);
  const OwnCalls Own;
  unmapPages(std::exchange(OwnHeap, nullptr), sizeof(ThreadHeap));
}

} // namespace tmdb::record
