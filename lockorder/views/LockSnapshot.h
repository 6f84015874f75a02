// A copy of what the lock-order checker knew at one moment. It has no pointer
// into the program, and its parts refer to each other by index.
#ifndef TMDB_LOCKORDER_VIEWS_LOCKSNAPSHOT_H
#define TMDB_LOCKORDER_VIEWS_LOCKSNAPSHOT_H

#include "lockorder/views/Containers.h"
#include "support/FunctionRef.h"
#include "tmdb/debug/LockState.h"

#include <string_view>

namespace tmdb::views {

/// A run of elements in one of the snapshot's arrays.
struct Range {
  Index Begin = 0, End = 0;
};

struct LockSnapshot {
  struct Place {
    Range Function, File;
    uint32_t Line;
  };
  struct Lock {
    uint64_t Address, Number;
    abi::LockKind Kind;
    Range Name;
    bool IsProbed;
    /// Another lock has the same name, so the views add this one's number.
    bool HasNamesake = false;
    /// The index of the lock's group in Order.
    Index Position = None;
  };
  struct Hold {
    Index Thread, Lock, Place;
    uint32_t Count;
    bool IsShared;
    abi::Acquisition How;
  };
  struct Thread {
    uint32_t Number;
    int32_t KernelId;
    uint64_t Handle;
    bool HasExited;
    /// The oldest first.
    Range Holds = {};
    /// Empty unless the thread waits, or is the one that took the snapshot.
    Range Frames = {};
    Index LatestEvent = None;
    bool IsWaiting = false;
    abi::LockOperation Operation = {};
    uint64_t Object = 0;
    Index Wanted = None, WaitPlace = None;
  };
  /// Child was waited for while Parent was held.
  struct Edge {
    Index Parent, Child, ParentPlace, ChildPlace;
    /// 0 if the program declared the order.
    uint32_t ThreadNumber;
  };
  struct Event {
    uint64_t Time, Object, LockNumber;
    /// None if the lock's life is over, or the object is no lock.
    Index Lock;
    Index Place;
    uint32_t ThreadNumber;
    abi::LockAction Action;
    abi::Patience Waits;
    bool Success;
  };

  std::string_view text(Range Text) const {
    return {Characters.begin() + Text.Begin, Text.End - Text.Begin};
  }
  bool hasEdges(Index Which) const {
    return !EdgesFromParents[Which].empty() || !EdgesToChildren[Which].empty();
  }
  /// Whether the views that list all locks show this one.
  bool isListed(Index Which) const;
  bool isOnCycle(Index Which) const {
    return Order[Locks[Which].Position].size() > 1;
  }
  bool isOnCycle(const Edge &Which) const {
    return Locks[Which.Parent].Position == Locks[Which.Child].Position;
  }
  /// The thread with this pthread_t, or None.
  Index threadWithHandle(uint64_t Handle) const {
    return ThreadOfHandle.find(Handle);
  }

  /// Locks and Threads are sorted by number.
  Array<Lock> Locks;
  Array<Thread> Threads;
  Array<Hold> Holds;
  /// One for each ordered pair of locks, sorted by parent and then by child.
  Array<Edge> Edges;
  Array<Event> Events;
  Array<Place> Places;
  /// Return addresses.
  Array<uint64_t> Frames;
  Array<char> Characters;
  IndexMap LockOfNumber, ThreadOfHandle;

  /// For each lock: its entries in Holds, the Threads that wait for it, and the
  /// Edges that end and that start at it.
  Groups HoldsOf, WaitersOf, EdgesFromParents, EdgesToChildren;
  /// The locks, parents first. Those on a cycle share a group.
  Groups Order;
  /// Indexes of Events, the oldest first.
  Array<Index> History;

  /// Some list could not be read to its end.
  bool IsIncomplete = false;
  /// The checker was moving its dependencies, so there are no edges.
  bool IsSweeping = false;
};

/// Returns whether it could read all of the bytes.
using Reader = FunctionRef<bool(void *To, uint64_t From, size_t Size)>;

/// Where and how a capture reads the checker's records.
struct Source {
  /// The address of the abi::LockRoot.
  uint64_t Root;
  /// ReadRecord is for the checker's own records. ReadOther is for the
  /// program's memory, such as sites and stacks, which may not be mapped.
  Reader ReadRecord, ReadOther;
  /// If false, the snapshot has only locks and edges.
  bool WithThreads = true;
};

enum class Captured : uint8_t { Done, NoProbes, OtherVersion, Unreadable };

/// Fills Into, which must be empty. It neither crashes nor loops for ever,
/// whatever the memory holds.
Captured capture(const Source &From, LockSnapshot &Into);

/// Why there is no snapshot, in one line.
const char *explain(Captured Failure);

/// The last step of a capture: sorts the edges, and derives groups and orders.
void analyze(LockSnapshot &Snapshot);

} // namespace tmdb::views

#endif
