// The changes that a lock operation makes to the calling thread's record: its
// log, its list of held locks, and its wait. None needs a GraphGuard.
#ifndef TMDB_LOCKORDER_BOOKKEEPING_H
#define TMDB_LOCKORDER_BOOKKEEPING_H

#include "lockorder/Threads.h"

#include <algorithm>

namespace tmdb::lockorder {

inline void append(LockLog &Log, const LockEvent &Event) {
  Log.Events[Log.Total & (Log.Capacity - 1)] = Event;
  store(Log.Total, Log.Total + 1);
}

/// Adds an event to the thread's log. Reading the processor's counter costs
/// more than locking does, so it is read only when a thread takes its outermost
/// lock, fails a try, or waits for something other than a lock. Any other event
/// gets a time just after the latest event of its thread and of its lock, which
/// keeps both of those sequences in order.
[[gnu::always_inline]] inline void
logEvent(ThreadState &T, LockOperation Operation, uintptr_t Object, Lock *L,
         const Site *Source, bool Success = true) {
  if (!T.Log.Capacity)
    return;
  uint64_t Time = std::max(T.Time, L ? load(L->Time) : 0) + 1;
  if (Operation.Action != LockAction::Unlock &&
      (!L || !Success || T.Newest == T.Oldest))
    Time = std::max(Time, cycleCount());
  T.Time = Time;
  if (L)
    store(L->Time, Time);
  append(T.Log, {Time, Object, L ? L->Number : 0, Source, T.Number,
                 Operation.Action, Operation.Kind, Operation.Waits, Success});
}

[[gnu::always_inline]] inline void addHolding(ThreadState &T, Lock &L,
                                              bool IsShared, Acquisition How,
                                              const Origin &At) {
  if (!T.FreeHoldings) [[unlikely]]
    addFreeHoldings(T);
  Holding &New = *T.FreeHoldings;
  T.FreeHoldings = New.Older;
  Holding *const Older = T.Newest;
  const uint64_t Key = holdKey(L.Number, IsShared, How);
  T.HeldKey += Key;
  New = {&L,  L.Number, At.Source, At.SourceBlock, 1,  IsShared,
         How, Older,    nullptr,   nullptr,        Key};
  if (Older)
    store(Older->Newer, &New);
  else
    store(T.Oldest, &New);
  store(T.Newest, &New);
  if (IsShared) {
    // Release: for the same reason as `store` in State.h.
    atomically(L.Readers).add(1, Release);
  } else {
    L.OwnersHolding = &New;
    store(L.Owner, &T);
  }
}

/// Takes Hold out of the thread's list, but leaves the lock's record alone.
[[gnu::always_inline]] inline void unlinkHolding(ThreadState &T,
                                                 Holding &Hold) {
  Holding *const Older = Hold.Older, *const Newer = Hold.Newer;
  T.HeldKey -= Hold.Key;
  if (T.WaitedInCall == &Hold)
    T.WaitedInCall = nullptr;
  if (Older)
    store(Older->Newer, Newer);
  else
    store(T.Oldest, Newer);
  if (Newer) {
    // The graph nodes of the newer holdings include this lock in their sets, so
    // they must be made again.
    T.NodesSince = 0;
    store(Newer->Older, Older);
  } else {
    store(T.Newest, Older);
  }
  Hold.Older = T.FreeHoldings;
  T.FreeHoldings = &Hold;
}

[[gnu::always_inline]] inline void removeHolding(ThreadState &T,
                                                 Holding &Hold) {
  if (!isObsolete(T, Hold)) {
    if (Hold.IsShared)
      // Release: for the same reason as `store` in State.h.
      atomically(Hold.Held->Readers).add(-1, Release);
    else
      store(Hold.Held->Owner, nullptr);
  }
  unlinkHolding(T, Hold);
}

/// Publishes what the thread is about to wait for, so that other threads can
/// find a deadlock and a debugger can show it.
inline void beginWait(ThreadState &T, LockOperation Operation, uintptr_t Object,
                      Lock *Wanted, const Origin &At) {
  endWait(T);
  // Release: a thread that sees one of the new fields also sees that the old
  // wait has ended.
  threadFence(Release);
  T.Wait.Operation = Operation;
  T.Wait.Object = Object;
  store(T.Wait.Wanted, Wanted);
  T.Wait.Source = At.Source;
  T.Wait.SourceBlock = At.SourceBlock;
  T.Wait.ReturnAddress = At.ReturnAddress;
  T.Wait.FramePointer = At.FramePointer;
  store(T.Wait.Sequence, T.Wait.Sequence + 1);
}

} // namespace tmdb::lockorder

#endif
