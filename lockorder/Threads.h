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

/// Where in the program an operation was called.
struct Origin {
  const Site *Source = nullptr;
  const Block *SourceBlock = nullptr;
  uintptr_t ReturnAddress = 0;
  uintptr_t FramePointer = 0;
};

/// The Origin of the current call. Use it only in a function that the program
/// calls directly.
#define TMDB_ORIGIN(Site)                                                      \
  (::tmdb::lockorder::Origin{                                                  \
      Site, nullptr, reinterpret_cast<uintptr_t>(__builtin_return_address(0)), \
      *static_cast<const uintptr_t *>(__builtin_frame_address(0))})

/// A probe's note of how the source spells the object that it is about to pass
/// to a function. A lock without a name gets its name from this.
struct Mention {
  uintptr_t Object;
  const Site *Source;
  int64_t Index;
};

/// A static's guard or a once flag whose initializer the thread knows to have
/// run. Number tells whether the record still describes that flag.
struct PassedFlag {
  uint64_t Number;
  const Lock *Flag;
};

/// An entry of a thread's cache for FastPaths.cpp. The thread has taken the
/// mutex Wanted while it held the locks that HeldKey stands for. The mutex has
/// its name and the dependency is known, so a repeat needs no lookup.
struct CachedLock {
  uint64_t HeldKey;
  Lock *Wanted;
  uint64_t LockNumber;
};

/// A thread's record, with the fields that a debugger does not read.
struct ThreadState : LockThread {
  /// A hash of the set of held locks: the sum of holdKey over the thread's
  /// list.
  uint64_t HeldKey;
  /// The keys of the dependencies that the thread has shown already.
  HashTable<> Known;
  /// The count of sweeps when Known was last emptied, and when the holdings'
  /// nodes were made. The nodes are valid only while NodesSince is the current
  /// count.
  uint64_t KnownSince;
  uint64_t NodesSince;
  Holding *FreeHoldings;
  /// The time of the thread's latest LockEvent.
  uint64_t Time;

  /// The site at which the program has called the library code that is running,
  /// or null.
  const Site *Caller;
  /// The lock that this library call has waited for, and still holds. It serves
  /// to recognize std::lock.
  Holding *WaitedInCall;
  /// The hooks' ProbedObject, if that is one of libc++'s composite locks.
  uintptr_t ProbedComposite;
  /// During a condition wait, the entry for the mutex that the wait has
  /// released.
  Holding Suspended;
  /// The latest mentions, in a ring. Others may come between a mention and the
  /// operation on its lock.
  Mention Mentions[16];
  unsigned MentionCount;
  /// How often the destructor of the thread-specific key has put off detaching.
  unsigned ExitRounds;
  /// What the thread has read, while it sleeps in tmdb_retry. Changes under a
  /// GraphGuard.
  const Watch *Watched;
  /// The sequence number of a wait during which Hangs.cpp saw the thread
  /// working.
  uint64_t BusyInWait;
  /// The flags that the thread has passed or inherited, sorted by number. See
  /// Initializers.h.
  Vector<PassedFlag> Passed;
  /// The program's initializer, while the library's once function has been
  /// given the checker's wrapper in its place.
  void *Initializer;
  /// Indexed by a hash of the mutex's address and of HeldKey.
  CachedLock LockCache[512];

  /// The site to show for an operation. One in library code is shown at the
  /// program's call of that code.
  const Site *siteFor(const Site *Probe) const {
    return Caller && (!Probe || Probe->Kind == SiteKind::LibraryLock) ? Caller
                                                                      : Probe;
  }
  const Mention *findMention(uintptr_t Object) const;
};

inline constinit thread_local ThreadState *OwnState = nullptr;
/// The thread has given up its record because it is exiting. A probe may give
/// it a new one, but a hooked call from code without probes does not.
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

/// Whether the entry no longer counts, because the lock has died or another
/// thread has released it.
inline bool isObsolete(const LockThread &T, const Holding &Hold) {
  const Lock &L = *Hold.Held;
  return load(L.IsDead) || L.Number != Hold.LockNumber ||
         (!Hold.IsShared && load(L.Owner) != &T);
}

/// Whether the entry still counts. This also reads the lock's own memory, since
/// code without probes may have released it.
bool isReallyHeld(const LockThread &T, const Holding &Hold);

Holding *findSharedHolding(const LockThread &T, const Lock &L);
/// T must be the calling thread, or one that cannot go on, so that its list
/// does not change.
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
