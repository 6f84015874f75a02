// What the lock-order checker knows, laid out for a debugger to read. Threads
// change their own records without a lock; the rest changes under one.
#ifndef TMDB_DEBUG_LOCKSTATE_H
#define TMDB_DEBUG_LOCKSTATE_H

#include "tmdb/abi/LockProbes.h"
#include "tmdb/debug/Version.h"

namespace tmdb::abi {

/// A copy of a site or a block's place, which outlives its module.
struct SourcePlace {
  const char *Function;
  const char *File;
  uint32_t Line;
  uint32_t Column;
};

struct CallStack {
  /// Return addresses, the innermost first.
  const uintptr_t *Frames;
  size_t Size;
};

struct LockThread;
struct Holding;
struct HeldNode;
struct Dependency;

/// Records are reused and never unmapped, so a stale pointer is safe to follow;
/// Number tells whether it is still the same lock.
struct Lock {
  uintptr_t Address;
  /// From 1, in order of first use, and never reused.
  uint64_t Number;
  /// Who holds it exclusively, or null.
  LockThread *Owner;
  /// How many threads hold it shared.
  uint32_t Readers;
  LockKind Kind;
  /// It has left the list. Until the next sweep, it remains in dependencies.
  bool IsDead;
  /// Code with probes, or an annotation, has used it.
  bool IsProbed;
  /// The program's memory has a mark that a new lock would lack.
  bool IsStamped;
  /// Null if it has none. Several locks may have the same.
  const char *Name;
  Lock *Older;
  Lock *Newer;

  // The rest is the checker's own.

  /// At the same few bytes of memory.
  Lock *Neighbour;
  Holding *OwnersHolding;
  /// The mark, if it is stamped.
  uintptr_t Stamp;
  /// That of its latest event.
  uint64_t Time;
  /// It may have been taken or released without the checker's knowledge.
  bool HasUnseenUse;
  /// A reader waits behind a writer that waits.
  bool PrefersWriters;
  /// Its initializer has run.
  bool IsInitialized;
  HeldNode *HeldAs;
  Dependency *WantedBy;
  /// Above that of every lock that it depends on, except along back edges.
  uint64_t Rank;
  uint64_t Visited;
  uint32_t Distance;
  uint32_t PathHolds;
  bool PathHoldsExclusively;
  bool IsOnPath;
  bool ClosesCycles;
};

/// How a thread came to hold a lock. Only Waited orders it after the others.
enum class Acquisition : uint8_t { Waited, Tried, Unprobed };

/// One lock in a thread's list.
struct Holding {
  Lock *Held;
  /// The hold is void unless the lock still has this number, is not dead and,
  /// if it is held exclusively, has this thread as its owner.
  uint64_t LockNumber;
  /// Null if unknown, and for the transactions' lock, which has a block.
  const Site *Source;
  const Block *SourceBlock;
  /// Above 1 if it was taken recursively.
  uint32_t Count;
  bool IsShared;
  Acquisition How;
  Holding *Older;
  Holding *Newer;
  /// The checker's own.
  HeldNode *Node;
  /// Its part of the thread's hash of all that it holds.
  uint64_t Key;
};

struct LockWait {
  /// Odd while the thread waits, or is about to. The rest is valid only then.
  uint64_t Sequence;
  LockOperation Operation;
  uintptr_t Object;
  /// The lock that it wants, or that a condition wait must take again; or null.
  Lock *Wanted;
  const Site *Source;
  const Block *SourceBlock;
  /// Where the probe was called, and the frame pointer there. Code with probes
  /// keeps frame pointers, so these lead to the thread's stack.
  uintptr_t ReturnAddress;
  uintptr_t FramePointer;
};

/// A finished operation, or the start of a wait for something other than a
/// lock.
struct LockEvent {
  /// Rises along each thread's events and each lock's, and roughly follows the
  /// processor's time stamp counter.
  uint64_t Time;
  uintptr_t Object;
  /// 0 if the object is not a lock.
  uint64_t LockNumber;
  const Site *Source;
  uint32_t Thread;
  LockAction Action;
  LockKind Kind;
  Patience Waits;
  /// False for a try that failed.
  bool Success;
};

/// Event N is at index N % Capacity, and Capacity is 0 or a power of two.
struct LockLog {
  LockEvent *Events;
  uint64_t Capacity;
  uint64_t Total;
};

/// Records are reused and never unmapped.
struct LockThread {
  /// As in a transaction's ID.
  uint32_t Number;
  int32_t KernelId;
  /// Its pthread_t.
  uintptr_t Handle;
  /// No frame lies at or above this.
  uintptr_t StackEnd;
  /// Such a thread stays listed only if it left locks held.
  bool HasExited;
  Holding *Oldest;
  Holding *Newest;
  LockWait Wait;
  LockLog Log;
  LockThread *Next;
};

/// A lock that was held at some moment. Older leads to the others held then.
struct HeldNode {
  Lock *Held;
  HeldNode *Older;
  /// Null if unknown.
  const SourcePlace *Place;
  bool IsShared;
  Acquisition How;

  // The rest is the checker's own.

  HeldNode *NextOfLock;
  HeldNode *FirstNewer;
  HeldNode *NextSibling;
  Dependency *FirstDependency;
  HeldNode *Copy;
  /// Stands for the set of this lock and the older ones.
  uint64_t Key;
  uint64_t Visited;
  /// What the latest visit found out about that set.
  bool Answer;
  bool IsExpanded;
};

/// One thread's first time with a dependency.
struct Witness {
  /// 0 if the program declared the order.
  uint32_t Thread;
  /// The newest lock held.
  HeldNode *Held;
  const SourcePlace *Place;
  const CallStack *Stack;
  Witness *Next;
};

/// A lock was waited for while a set of others was held. In the hierarchy, its
/// parents are found by walking from the first witness's newest lock, skipping
/// those that are dead or Unprobed, up to and including the first that Waited.
struct Dependency {
  Lock *Wanted;
  bool IsShared;
  Witness First;
  /// In the list of all, which starts with the newest.
  Dependency *Next;

  // The rest is the checker's own.

  /// It closed a cycle, so ranks ignore it.
  bool IsBackEdge;
  /// A sweep has dropped a dead lock that may have been its gate.
  bool HasLostGate;
  uint32_t WitnessCount;
  uint64_t Key;
  Dependency *NextOfNode;
  Dependency *NextOfWanted;
};

struct LockRoot {
  /// The first field in every version.
  uint32_t Version;
  /// Some code has probes.
  bool IsEnabled;
  /// Dependencies are being moved, so they cannot be read.
  bool IsSweeping;
  /// The live locks, linked by Newer.
  Lock *OldestLock;
  LockThread *Threads;
  Dependency *Dependencies;
  /// The latest events of threads that have exited.
  LockLog ExitedLog;
};

inline constexpr char LockRootSymbol[] = "__tmdb_locks";

} // namespace tmdb::abi

#endif
