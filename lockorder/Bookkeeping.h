// What each operation changes in its own thread's record, without a lock.
#ifndef TMDB_LOCKORDER_BOOKKEEPING_H
#define TMDB_LOCKORDER_BOOKKEEPING_H

#include "lockorder/Threads.h"

#include <algorithm>

namespace tmdb::lockorder {

inline void append(LockLog &Log, const LockEvent &Event) {
  Log.Events[Log.Total & (Log.Capacity - 1)] = Event;
  store(Log.Total, Log.Total + 1);
}

/// Reading the processor's counter costs more than locking does, so only what
/// opens a nest or waits reads it. The rest counts on from the latest event of
/// its thread and of its lock, which keeps both of those in order.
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
    // Release: as for store.
    atomically(L.Readers).add(1, Release);
  } else {
    L.OwnersHolding = &New;
    store(L.Owner, &T);
  }
}

/// Leaves the lock's record alone.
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
    // The nodes of newer holdings lead to this one's.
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
  if (!isVoid(T, Hold)) {
    if (Hold.IsShared)
      // Release: as for store.
      atomically(Hold.Held->Readers).add(-1, Release);
    else
      store(Hold.Held->Owner, nullptr);
  }
  unlinkHolding(T, Hold);
}

inline void beginWait(ThreadState &T, LockOperation Operation, uintptr_t Object,
                      Lock *Wanted, const Origin &At) {
  endWait(T);
  // Whoever sees one of the new fields sees that the old wait has ended.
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
