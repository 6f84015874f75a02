// The lock-order checker's records, laid out for a debugger to read. LockRoot
// leads to three lists: the live locks, the threads with what they hold and
// wait for, and the dependencies, which are the edges of the order graph.
// lockorder/views/Capture.cpp copies them, and lockorder/State.h says how the
// checker uses them.
//
// A thread changes its own LockThread and Holdings, and the owner and readers
// of a Lock, without synchronization. All else changes under the checker's
// global mutex.
#ifndef TMDB_DEBUG_LOCKSTATE_H
#define TMDB_DEBUG_LOCKSTATE_H

#include "tmdb/abi/LockProbes.h"
#include "tmdb/debug/Version.h"

namespace tmdb::abi {

/// A copy of the source position of a site or a block. Unlike the original, it
/// stays valid after its library is unloaded.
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

/// One of the program's locks. These records are reused and never unmapped, so
/// a stale pointer is safe to follow. Number tells whether the record still
/// describes the same lock.
struct Lock {
  uintptr_t Address;
  /// From 1, in order of first use, and never reused.
  uint64_t Number;
  /// The thread that holds the lock exclusively, or null.
  LockThread *Owner;
  /// How many threads hold it shared.
  uint32_t Readers;
  LockKind Kind;
  /// The lock's life has ended, and it has left the list of live locks.
  /// Dependencies may refer to it until the next sweep removes them.
  bool IsDead;
  /// Code with probes, or an annotation, has used the lock.
  bool IsProbed;
  /// The checker has written Stamp into a spare field of the program's lock.
  /// Constructing a new lock at this address erases that value.
  bool IsStamped;
  /// Null if the lock has no name. Several locks may have the same name.
  const char *Name;
  /// The list of live locks, in order of Number.
  Lock *Older;
  Lock *Newer;

  // The rest is the checker's own.

  /// The next lock in the same list of the AddressMap.
  Lock *NextInGranule;
  /// Owner's entry for this lock. Valid only while Owner is set.
  Holding *OwnersHolding;
  uintptr_t Stamp;
  /// The time of the lock's latest LockEvent.
  uint64_t Time;
  /// The lock may have been taken or released without the checker's knowledge.
  bool HasUnseenUse;
  /// While a writer waits for the lock, new readers must wait too.
  bool PrefersWriters;
  /// For a static's guard or a once flag: the initializer has run.
  bool IsInitialized;
  /// The nodes in which this lock is held, linked by NextOfLock.
  HeldNode *HeldAs;
  /// The dependencies that want this lock, linked by NextOfWanted.
  Dependency *WantedBy;
  /// The lock's place in a topological order. It is above the rank of each of
  /// the lock's parents, except along back edges. See lockorder/Ranks.h.
  uint64_t Rank;
  uint64_t Visited;
  /// The rest is scratch space for the search in lockorder/Cycles.cpp. Distance
  /// is the least number of edges from here to a lock that the new dependency
  /// holds.
  uint32_t Distance;
  /// How many dependencies on the search's path hold this lock, and whether the
  /// first of them holds it exclusively.
  uint32_t PathHolds;
  bool PathHoldsExclusively;
  /// A dependency on the path wants this lock.
  bool IsOnPath;
  /// The new dependency holds this lock, and no cycle through the two has been
  /// reported yet.
  bool ClosesCycles;
};

/// How a thread came to hold a lock: by a call that could have blocked for
/// ever, by a try or a timed call, or in code without probes. Only Waited
/// orders the lock after those that the thread held already.
enum class Acquisition : uint8_t { Waited, Tried, Unprobed };

/// An entry in the list of the locks that a thread holds.
struct Holding {
  Lock *Held;
  /// Other threads never edit this list, so an entry can become obsolete. It
  /// counts only if the lock still has this number, is not dead and, if it is
  /// held exclusively, has this thread as its owner.
  uint64_t LockNumber;
  /// Where the lock was taken, or null if that is unknown. The transactions'
  /// lock has SourceBlock instead.
  const Site *Source;
  const Block *SourceBlock;
  /// Above 1 if the lock was taken recursively.
  uint32_t Count;
  bool IsShared;
  Acquisition How;
  Holding *Older;
  Holding *Newer;
  /// The checker's own: this entry's copy in the graph, if one has been made.
  HeldNode *Node;
  /// What this entry adds to the thread's hash of all the locks that it holds.
  uint64_t Key;
};

/// What a thread is waiting for.
struct LockWait {
  /// Odd while the thread waits, or is about to. The rest is valid only then.
  uint64_t Sequence;
  LockOperation Operation;
  uintptr_t Object;
  /// The lock that the thread wants, or that its condition wait must take
  /// again. Null for other waits.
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

/// One of the program's threads. These records are reused and never unmapped.
struct LockThread {
  /// The thread's number, which is also the first part of a transaction's ID.
  uint32_t Number;
  int32_t KernelId;
  /// Its pthread_t.
  uintptr_t Handle;
  /// No frame of the thread's stack lies at or above this address.
  uintptr_t StackEnd;
  /// A thread that has exited stays in the list only if it left locks held.
  bool HasExited;
  /// The ends of the list of held locks.
  Holding *Oldest;
  Holding *Newest;
  LockWait Wait;
  LockLog Log;
  LockThread *Next;
};

/// A lock that a thread held at some moment. Following Older gives the other
/// locks that it held then, so a node stands for a whole set of held locks.
/// Sets that began alike share their older nodes, which makes the nodes a
/// forest.
struct HeldNode {
  Lock *Held;
  HeldNode *Older;
  /// Null if unknown.
  const SourcePlace *Place;
  bool IsShared;
  Acquisition How;

  // The rest is the checker's own.

  HeldNode *NextOfLock;
  /// The nodes whose Older is this one, linked by NextSibling.
  HeldNode *FirstNewer;
  HeldNode *NextSibling;
  /// The dependencies whose newest held lock is this node, linked by
  /// NextOfNode.
  Dependency *FirstDependency;
  /// During a sweep, the node that replaces this one.
  HeldNode *Copy;
  /// A hash of the set of this lock and the older ones.
  uint64_t Key;
  uint64_t Visited;
  /// What the latest traversal found out about that set. A search for cycles
  /// notes whether the set cannot be held beside the new dependency's locks,
  /// and a sweep notes whether it includes a dead lock.
  bool VisitResult;
  /// The search for cycles has given a distance to each lock of that set.
  bool IsExpanded;
};

/// The first occasion on which one thread showed a dependency.
struct Witness {
  /// 0 if the program declared the order.
  uint32_t Thread;
  /// The newest of the locks that the thread held.
  HeldNode *Held;
  const SourcePlace *Place;
  const CallStack *Stack;
  Witness *Next;
};

/// An edge of the order graph: a thread waited for the lock Wanted while it
/// held a set of others.
///
/// The views show only some of those as *parents* of Wanted. To find the
/// parents, walk from the first witness's newest lock towards the older ones,
/// skip those that are dead or Unprobed, and stop after the first that is
/// Waited.
struct Dependency {
  Lock *Wanted;
  bool IsShared;
  Witness First;
  /// The list of all dependencies, which starts with the newest.
  Dependency *Next;

  // The rest is the checker's own.

  /// The dependency closed a cycle, so the ranks ignore it.
  bool IsBackEdge;
  /// A sweep has removed a dead lock from the held set. That lock may have been
  /// a gate: one that two dependencies both hold, so that they never run at
  /// once.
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
  /// A sweep is moving the dependencies, so they cannot be read.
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
