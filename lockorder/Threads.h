// Each thread's record: the locks it holds, what it waits for, and its log.
#ifndef TMDB_LOCKORDER_THREADS_H
#define TMDB_LOCKORDER_THREADS_H

#include "lockorder/State.h"
#include "support/HashTable.h"
#include "support/Vector.h"

namespace tmdb {
class Watch;
} // namespace tmdb

namespace tmdb::lockorder {

/// Where the program is.
struct Origin {
  const Site *Source = nullptr;
  const Block *SourceBlock = nullptr;
  uintptr_t ReturnAddress = 0;
  uintptr_t FramePointer = 0;
};

/// For a function that the program calls.
#define TMDB_ORIGIN(Site)                                                      \
  (::tmdb::lockorder::Origin{                                                  \
      Site, nullptr, reinterpret_cast<uintptr_t>(__builtin_return_address(0)), \
      *static_cast<const uintptr_t *>(__builtin_frame_address(0))})

struct Mention {
  uintptr_t Object;
  const Site *Source;
  int64_t Index;
};

/// An initializer that is known to have run.
struct PassedFlag {
  uint64_t Number;
  const Lock *Flag;
};

/// A named mutex that a thread has taken with these locks held, so that doing
/// so again needs no more thought.
struct Habit {
  uint64_t HeldKey;
  Lock *Wanted;
  uint64_t LockNumber;
};

struct ThreadState : LockThread {
  /// The sum of holdKey over its list.
  uint64_t HeldKey;
  /// The keys of dependencies that it has been a witness to.
  HashTable<> Known;
  /// The numbers of the sweeps before Known was last emptied, and before the
  /// holdings' nodes were made.
  uint64_t KnownSince;
  uint64_t NodesSince;
  Holding *FreeHoldings;
  /// That of its latest event.
  uint64_t Time;

  /// The program's call that library code is serving.
  const Site *Caller;
  /// The lock that this call has waited for, and still holds.
  Holding *WaitedInCall;
  /// The hooks' ProbedObject, if that is one of libc++'s composite locks.
  uintptr_t ProbedComposite;
  /// What a condition wait has released.
  Holding Suspended;
  /// A ring, which bridges the way from an expression to the lock operation.
  Mention Mentions[16];
  unsigned MentionCount;
  unsigned ExitRounds;
  /// While it sleeps in tmdb_retry. Changes under a GraphGuard.
  const Watch *Watched;
  /// The sequence number of a wait in which it was seen to be at work.
  uint64_t BusyInWait;
  /// What it, or its creator before it, has passed; in order of number.
  Vector<PassedFlag> Passed;
  /// The program's initializer, on its way through the library's once function.
  void *Initializer;
  /// By a hash of the mutex's address and of HeldKey.
  Habit Habits[512];

  /// An operation in library code belongs to the program's call of that.
  const Site *siteFor(const Site *Probe) const {
    return Caller && (!Probe || Probe->Kind == SiteKind::LibraryLock) ? Caller
                                                                      : Probe;
  }
  const Mention *findMention(uintptr_t Object) const;
};

inline constinit thread_local ThreadState *OwnState = nullptr;
/// The thread is ending, so only its own code is worth a new record.
inline constinit thread_local bool HasDetached = false;

[[gnu::cold]] ThreadState &attachThread();
inline ThreadState &self() { return OwnState ? *OwnState : attachThread(); }

void prepareForThreads();
/// In the child of a fork, under a GraphGuard.
void forgetOtherThreads();

/// The most threads that have been alive at once.
uint32_t peakThreads();

inline uint64_t holdKey(uint64_t LockNumber, bool IsShared, Acquisition How) {
  return scramble(4 * LockNumber + 2 * IsShared +
                  (How == Acquisition::Unprobed));
}

inline bool isVoid(const LockThread &T, const Holding &Hold) {
  const Lock &L = *Hold.Held;
  return load(L.IsDead) || L.Number != Hold.LockNumber ||
         (!Hold.IsShared && load(L.Owner) != &T);
}

/// Also asks the lock's memory, since code without probes may have released it.
bool isReallyHeld(const LockThread &T, const Holding &Hold);

Holding *findSharedHolding(const LockThread &T, const Lock &L);
/// T is the caller, or cannot go on.
inline Holding *findHolding(const LockThread &T, const Lock &L) {
  if (load(L.Owner) == &T)
    return L.OwnersHolding;
  return load(L.Readers) ? findSharedHolding(T, L) : nullptr;
}

[[gnu::cold]] void addFreeHoldings(ThreadState &T);

inline bool isWaiting(const LockThread &T) { return load(T.Wait.Sequence) & 1; }
inline void endWait(ThreadState &T) {
  store(T.Wait.Sequence, T.Wait.Sequence + (T.Wait.Sequence & 1));
}

} // namespace tmdb::lockorder

#endif
