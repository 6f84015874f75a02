// Searches the graph of which thread waits for which. The threads keep running
// meanwhile, but a thread's locks do not change while it waits. So a ring is a
// real deadlock if, after the search, each of its threads is still in the same
// wait.
#include "lockorder/Deadlocks.h"

#include "lockorder/Depot.h"
#include "lockorder/Hangs.h"
#include "lockorder/Native.h"
#include "lockorder/Report.h"
#include "support/Vector.h"

#include <algorithm>

namespace tmdb::lockorder {

static constinit Vector<Waiter> Waiters;

static bool isEndless(const LockWait &Wait) {
  // Even a condition wait that times out must take its mutex again, and that
  // step has no time limit.
  return Wait.Operation.Waits == Patience::Forever ||
         Wait.Operation.Action == LockAction::WaitCondition;
}

static bool wantsShared(const LockWait &Wait) {
  return Wait.Operation.Action == LockAction::LockShared;
}

/// Follows the chain from each wanted lock to its owner, without a GraphGuard.
/// Returns false if that rules out a deadlock.
static bool mayBeDeadlocked(const ThreadState &T) {
  const LockThread *Current = &T;
  for (uint32_t Hops = peakThreads(); Hops; --Hops) {
    const Lock *Wanted = load(Current->Wait.Wanted);
    if (!Wanted)
      return Current->Wait.Operation.Action == LockAction::Join;
    if (load(Wanted->Readers) && !wantsShared(Current->Wait))
      return true;
    Current = load(Wanted->Owner);
    if (!Current || !isWaiting(*Current))
      return Current && load(Current->HasExited);
    if (Current == &T)
      return true;
  }
  return false;
}

void checkForDeadlock(ThreadState &T) {
  // Sequentially consistent: for the reason given in isContended, which skips
  // its fence for a thread that holds nothing.
  threadFence(SeqCst);
  // Most often the lock's owner is running, which rules out both a deadlock and
  // a hang.
  if (const Lock *Wanted = T.Wait.Wanted)
    if (const LockThread *Owner = load(Wanted->Owner);
        Owner && !isWaiting(*Owner) && !load(Owner->HasExited))
      return;
  if (mayBeDeadlocked(T))
    reportIfDeadlocked(T);
  checkForHang({});
}

void collectWaiters(Vector<Waiter> &Into) {
  Into.clear();
  for (LockThread *T = __tmdb_locks.Threads; T; T = T->Next) {
    const uint64_t Sequence = load(T->Wait.Sequence);
    LockWait Wait = T->Wait;
    Wait.Sequence = Sequence;
    // The record of a once flag may be recycled as soon as its initializer has
    // run, before its waiters wake. It may then describe another lock.
    if (Wait.Wanted && Wait.Operation.Kind == LockKind::Initializer &&
        Wait.Wanted->Address != Wait.Object)
      continue;
    if ((Sequence & 1) && isEndless(Wait))
      Into.push({static_cast<ThreadState *>(T), Wait});
  }
}

bool stillWaits(const Waiter &W) {
  // Acquire: the caller's earlier reads of the thread's record must come before
  // this read of the sequence number, which validates them.
  threadFence(Acquire);
  return load(W.Thread->Wait.Sequence) == W.Wait.Sequence;
}

/// The hold by which Other keeps W waiting, or null.
static const Holding *findObstacle(const Waiter &W, const Waiter &Other) {
  const Lock *Wanted = W.Wait.Wanted;
  if (!Wanted || &W == &Other)
    return nullptr;
  if (load(Wanted->Owner) == Other.Thread)
    return Wanted->OwnersHolding;
  if (wantsShared(W.Wait))
    return nullptr;
  for (const Holding *Hold = load(Other.Thread->Newest);
       Hold && stillWaits(Other); Hold = Hold->Older)
    if (Hold->LockNumber == Wanted->Number && Hold->IsShared)
      return Hold;
  return nullptr;
}

bool waitsFor(const Waiter &W, const Waiter &Other, const Holding *&Obstacle) {
  Obstacle = findObstacle(W, Other);
  if (Obstacle)
    return !Obstacle->Held->HasUnseenUse && stillWaits(Other) &&
           isReallyHeld(*Other.Thread, *Obstacle);
  return &W != &Other && W.Wait.Operation.Action == LockAction::Join &&
         W.Wait.Object == Other.Thread->Handle;
}

static const CallStack *stackOf(const Waiter &W) {
  // The unwinder gives a better stack than frame pointers do, but only for the
  // calling thread, and only if the probe that began the wait is still running.
  if (W.Thread == OwnState)
    if (const CallStack *Own = keepOwnStack(W.Wait.ReturnAddress);
        Own->Size > 1)
      return Own;
  return keepStackOf(*W.Thread);
}

static Link describe(const Waiter &W, const Holding *Held) {
  const bool AwaitsSignal =
      W.Wait.Operation.Action == LockAction::WaitCondition && !W.IsBlocked;
  Link Result = {.Thread = W.Thread->Number,
                 .Wanted = {AwaitsSignal ? nullptr : W.Wait.Wanted,
                            wantsShared(W.Wait),
                            keepPlace(W.Wait.Source, W.Wait.SourceBlock)},
                 .Action = W.Wait.Operation.Action,
                 .Stack = stackOf(W)};
  if (Held)
    Result.Held = {Held->Held, Held->IsShared,
                   keepPlace(Held->Source, Held->SourceBlock)};
  if (Result.Action == LockAction::Join)
    for (const LockThread *T = __tmdb_locks.Threads; T; T = T->Next)
      if (!T->HasExited && T->Handle == W.Wait.Object)
        Result.OtherThread = T->Number;
  return Result;
}

void reportWaiters(std::span<const Waiter *const> Stuck) {
  static constinit Vector<Link> Links;
  if (!std::ranges::all_of(Stuck, [](auto *W) { return stillWaits(*W); }))
    return;
  Links.clear();
  uint64_t Key = 0;
  for (const Waiter *W : Stuck) {
    Links.push(describe(*W, W->Obstacle));
    Key += extendHash(W->Thread->Number, W->Wait.Sequence);
  }
  report({.Kind = ReportKind::Deadlock, .Key = Key, .Links = Links});
}

static Waiter *findWaiter(const ThreadState &T) {
  Waiter *Found = std::ranges::find(Waiters, &T, &Waiter::Thread);
  return Found == Waiters.end() ? nullptr : Found;
}

static void reportWaitsFor(ThreadState &Gone) {
  const Waiter Holder = {&Gone, Gone.Wait};
  for (const Waiter &W : Waiters) {
    const Holding *Hold;
    // A home-made lock may be meant to pass from thread to thread.
    if (!waitsFor(W, Holder, Hold) || !Hold ||
        Hold->Held->Kind == LockKind::HomeMade ||
        native::isRobust(*Hold->Held) || !stillWaits(W))
      continue;
    Link Part = describe(W, Hold);
    Part.OtherThread = Gone.Number;
    report({.Kind = ReportKind::Deadlock,
            .Key = extendHash(W.Thread->Number, W.Wait.Sequence),
            .Links = {&Part, 1}});
  }
}

void reportAbandonedLocks() {
  collectWaiters(Waiters);
  for (LockThread *T = __tmdb_locks.Threads; T; T = T->Next)
    if (T->HasExited)
      reportWaitsFor(static_cast<ThreadState &>(*T));
}

void reportIfDeadlocked(ThreadState &T) {
  static constinit Vector<const Waiter *> Reached;
  const GraphGuard Guard;
  reportAbandonedLocks();
  collectWaiters(Waiters);
  const Waiter *Own = findWaiter(T);
  if (!Own)
    return;
  Reached.clear();
  Reached.push(Own);
  for (size_t I = 0; I != Reached.size() && !Own->Blocked; ++I)
    for (Waiter &Other : Waiters)
      if (!Other.Blocked && waitsFor(*Reached[I], Other, Other.Obstacle)) {
        Other.Blocked = Reached[I];
        Reached.push(&Other);
      }
  if (!Own->Blocked)
    return;
  Reached.clear();
  for (const Waiter *W = Own; Reached.empty() || W != Own; W = W->Blocked)
    Reached.push(W);
  std::ranges::reverse(Reached);
  reportWaiters(Reached);
}

} // namespace tmdb::lockorder
