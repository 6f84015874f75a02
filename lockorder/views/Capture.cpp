// Copies the checker's records, which may be changing or damaged, into a
// snapshot.
#include "lockorder/views/LockSnapshot.h"
#include "lockorder/views/WaitingStack.h"

#include <algorithm>
#include <bit>

namespace tmdb::views {

/// The address that a pointer in a record holds. It is an address in the
/// program, which may be another process, so it is never followed directly.
template <typename Type> static uint64_t remote(Type *Pointer) {
  return std::bit_cast<uint64_t>(Pointer);
}

/// Damaged memory may hold any byte where a bool belongs.
static bool isSet(const bool &Flag) {
  return *reinterpret_cast<const unsigned char *>(&Flag) != 0;
}

namespace {

class SnapshotBuilder {
public:
  SnapshotBuilder(const Source &From, LockSnapshot &Into)
      : From(From), Into(Into) {}

  void copyLocks(uint64_t Oldest);
  void copyThreads(uint64_t First);
  void copyEdges(uint64_t First);
  Index copyLog(const abi::LockLog &Log);

private:
  /// An entry in the list of a dependency's parents. Dependencies share the
  /// tails of these lists.
  struct Parent {
    Index Lock, Place, Next;
  };

  template <typename Record> bool read(Record &Copy, uint64_t Address) {
    const bool Done = Address % alignof(Record) == 0 &&
                      From.ReadRecord(&Copy, Address, sizeof(Copy));
    Into.IsIncomplete |= !Done;
    return Done;
  }

  /// Follows a linked list. Visit gets each record and its address, and returns
  /// the next address. The walk stops if the list is damaged so that it loops.
  template <typename Record, typename Visitor>
  void walk(uint64_t Address, Visitor Visit) {
    const Index Walk = Walks++;
    for (Record Copy; Address && read(Copy, Address);
         Address = Visit(Copy, Address))
      if (std::exchange(LastWalk[Address], Walk) == Walk) {
        Into.IsIncomplete = true;
        return;
      }
  }

  char characterAt(uint64_t Address);
  Range copyText(uint64_t Address);
  template <typename Record> Index copyPlace(uint64_t Address);
  Index placeOf(const abi::Site *Site, const abi::Block *Block = nullptr);
  Index placeOf(const abi::SourcePlace *Place);
  Index lockOf(const abi::Holding &Hold, uint64_t Holder);
  void copyThread(const abi::LockThread &Record, uint64_t RecordAddress);
  void copyWait(const abi::LockThread &Record, LockSnapshot::Thread &Thread);
  Index parentsFrom(uint64_t Node);

  const Source &From;
  LockSnapshot &Into;
  /// By address in the program: the index of each copied lock, place and list
  /// of parents, and the latest walk that came by.
  IndexMap LockAt, PlaceAt, ParentsAt, LastWalk;
  Index Walks = 0;
  Array<Parent> Parents;
  /// Scratch space for parentsFrom: the nodes that it has read and not yet
  /// linked.
  Array<std::pair<uint64_t, Parent>> Unlinked;
  /// Reading text may cost a system call, so this caches the last piece. An
  /// address of 1 means that there is none.
  char Piece[256] = {};
  uint64_t PieceAddress = 1;
};

} // namespace

char SnapshotBuilder::characterAt(uint64_t Address) {
  const uint64_t Start = Address - Address % sizeof(Piece);
  if (Start != PieceAddress)
    PieceAddress = From.ReadOther(Piece, Start, sizeof(Piece)) ? Start : 1;
  if (Start == PieceAddress)
    return Piece[Address - Start];
  // The whole piece may be unreadable although the text is not. For a core
  // file, a debugger may have only the bytes of the text's own section.
  char Single = 0;
  return From.ReadOther(&Single, Address, 1) ? Single : '\0';
}

Range SnapshotBuilder::copyText(uint64_t Address) {
  const Index Begin = Into.Characters.size();
  if (Address)
    while (const char Next = characterAt(Address++))
      Into.Characters.push(Next);
  return {Begin, Into.Characters.size()};
}

template <typename Record> Index SnapshotBuilder::copyPlace(uint64_t Address) {
  if (PlaceAt.contains(Address))
    return PlaceAt.find(Address);
  Record Copy;
  bool IsValid = From.ReadOther(&Copy, Address, sizeof(Copy));
  // Check the kind, since other data may now lie where an unloaded library was.
  if constexpr (std::is_same_v<Record, abi::Site>)
    IsValid = IsValid && (Copy.Kind == abi::SiteKind::Lock ||
                          Copy.Kind == abi::SiteKind::LibraryLock);
  if (!IsValid)
    return PlaceAt[Address] = None;
  const auto Text = [&](const abi::RelativeString &Field) {
    const uint64_t FieldAddress = Address + (remote(&Field) - remote(&Copy));
    return copyText(Field.Offset ? FieldAddress + Field.Offset : 0);
  };
  return PlaceAt[Address] = Into.Places.push(
             {Text(Copy.Function), Text(Copy.File), Copy.Line});
}

Index SnapshotBuilder::placeOf(const abi::Site *Site, const abi::Block *Block) {
  if (Site)
    return copyPlace<abi::Site>(remote(Site));
  return Block ? copyPlace<abi::Block>(remote(Block)) : None;
}

Index SnapshotBuilder::placeOf(const abi::SourcePlace *Place) {
  const uint64_t Address = remote(Place);
  if (!Address || PlaceAt.contains(Address))
    return PlaceAt.find(Address);
  abi::SourcePlace Copy;
  return PlaceAt[Address] =
             read(Copy, Address)
                 ? Into.Places.push({copyText(remote(Copy.Function)),
                                     copyText(remote(Copy.File)), Copy.Line})
                 : None;
}

void SnapshotBuilder::copyLocks(uint64_t Oldest) {
  walk<abi::Lock>(Oldest, [&](const abi::Lock &Lock, uint64_t Address) {
    if (!isSet(Lock.IsDead))
      LockAt[Address] = Into.LockOfNumber[Lock.Number] =
          Into.Locks.push({Lock.Address, Lock.Number, Lock.Kind,
                           copyText(remote(Lock.Name)), isSet(Lock.IsProbed)});
    return remote(Lock.Newer);
  });
}

/// Returns the index of the log's last event, or None.
Index SnapshotBuilder::copyLog(const abi::LockLog &Log) {
  if (!Log.Events || !std::has_single_bit(Log.Capacity))
    return None;
  Index Last = None;
  for (uint64_t Number = Log.Total - std::min(Log.Total, Log.Capacity);
       Number != Log.Total; ++Number) {
    abi::LockEvent Event;
    if (!read(Event,
              remote(Log.Events) + Number % Log.Capacity * sizeof(Event)) ||
        Event.Time == 0)
      break;
    Last = Into.Events.push({Event.Time, Event.Object, Event.LockNumber,
                             Into.LockOfNumber.find(Event.LockNumber),
                             placeOf(Event.Source), Event.Thread, Event.Action,
                             Event.Waits, isSet(Event.Success)});
  }
  return Last;
}

void SnapshotBuilder::copyWait(const abi::LockThread &Record,
                               LockSnapshot::Thread &Thread) {
  const abi::LockWait &Wait = Record.Wait;
  Thread.IsWaiting = true;
  Thread.Operation = {Wait.Operation.Action, Wait.Operation.Kind,
                      Wait.Operation.Waits, isSet(Wait.Operation.Unprobed)};
  Thread.Object = Wait.Object;
  Thread.Wanted = LockAt.find(remote(Wait.Wanted));
  Thread.WaitPlace = placeOf(Wait.Source, Wait.SourceBlock);

  Thread.Frames.Begin = Into.Frames.size();
  forEachWaitingFrame(Wait, Record.StackEnd, From.ReadOther,
                      [&](uint64_t Address) { Into.Frames.push(Address); });
  Thread.Frames.End = Into.Frames.size();
}

/// The index of the held lock, or None if the Holding is obsolete.
Index SnapshotBuilder::lockOf(const abi::Holding &Hold, uint64_t Holder) {
  const Index Lock = LockAt.find(remote(Hold.Held));
  if (Lock == None || Into.Locks[Lock].Number != Hold.LockNumber)
    return None;
  // In a running program, the owner may have changed since the lock was copied.
  abi::Lock Now;
  const bool IsHeld = isSet(Hold.IsShared) || (read(Now, remote(Hold.Held)) &&
                                               remote(Now.Owner) == Holder);
  return IsHeld ? Lock : None;
}

void SnapshotBuilder::copyThread(const abi::LockThread &Record,
                                 uint64_t RecordAddress) {
  LockSnapshot::Thread Thread = {Record.Number, Record.KernelId, Record.Handle,
                                 isSet(Record.HasExited)};
  Thread.Holds.Begin = Into.Holds.size();
  walk<abi::Holding>(
      remote(Record.Oldest), [&](const abi::Holding &Hold, uint64_t Address) {
        if (const Index Lock = lockOf(Hold, RecordAddress); Lock != None)
          Into.Holds.push({Into.Threads.size(), Lock,
                           placeOf(Hold.Source, Hold.SourceBlock), Hold.Count,
                           isSet(Hold.IsShared), Hold.How});
        return Address == remote(Record.Newest) ? 0 : remote(Hold.Newer);
      });
  Thread.Holds.End = Into.Holds.size();
  if (Record.Wait.Sequence % 2 && !Thread.HasExited)
    copyWait(Record, Thread);
  Into.Threads.push(Thread);
}

static bool hasMoved(const abi::LockThread &Old, const abi::LockThread &New) {
  return Old.Wait.Sequence != New.Wait.Sequence ||
         Old.Log.Total != New.Log.Total || Old.Oldest != New.Oldest ||
         Old.Newest != New.Newest;
}

void SnapshotBuilder::copyThreads(uint64_t First) {
  Array<std::pair<uint32_t, uint64_t>> ByNumber;
  walk<abi::LockThread>(First,
                        [&](const abi::LockThread &Thread, uint64_t Address) {
                          ByNumber.push({Thread.Number, Address});
                          return remote(Thread.Next);
                        });
  std::ranges::sort(ByNumber);

  for (const auto &[Number, Address] : ByNumber) {
    abi::LockThread Before, After;
    if (!read(Before, Address))
      continue;
    // A running thread may change its record during the copy, so copy it again
    // until it stays the same. After a few tries, keep the copy without its
    // wait.
    for (int Chances = 8;; Before = After) {
      const bool WasIncomplete = Into.IsIncomplete;
      copyThread(Before, Address);
      if (!read(After, Address) || !hasMoved(Before, After))
        break;
      Into.IsIncomplete = WasIncomplete;
      if (--Chances == 0) {
        Into.Threads.back().IsWaiting = false;
        Into.Threads.back().Wanted = None;
        Into.Threads.back().Frames = {};
        break;
      }
      Into.Holds.truncate(Into.Threads.pop().Holds.Begin);
    }
    Into.Threads.back().LatestEvent = copyLog(Before.Log);
    if (!Into.Threads.back().HasExited)
      Into.ThreadOfHandle[Before.Handle] = Into.Threads.size() - 1;
  }
}

/// Returns the list of parents for the held set that ends at Node. It reads
/// each node once, however many dependencies lead through it.
Index SnapshotBuilder::parentsFrom(uint64_t Node) {
  for (abi::HeldNode Copy; Node && !ParentsAt.contains(Node);
       Node = remote(Copy.Older)) {
    ParentsAt[Node] = None;
    if (!read(Copy, Node))
      break;
    const Index Lock = Copy.How == abi::Acquisition::Unprobed
                           ? None
                           : LockAt.find(remote(Copy.Held));
    Unlinked.push({Node, {Lock, placeOf(Copy.Place), None}});
    if (Lock != None && Copy.How == abi::Acquisition::Waited)
      Copy.Older = nullptr;
  }
  Index List = ParentsAt.find(Node);
  while (!Unlinked.empty()) {
    const auto [Address, Each] = Unlinked.pop();
    if (Each.Lock != None)
      List = Parents.push({Each.Lock, Each.Place, List});
    ParentsAt[Address] = List;
  }
  return List;
}

void SnapshotBuilder::copyEdges(uint64_t First) {
  IndexMap EdgeOfPair;
  walk<abi::Dependency>(First, [&](const abi::Dependency &Each, uint64_t) {
    const Index Child = LockAt.find(remote(Each.Wanted));
    for (Index At = Child == None ? None : parentsFrom(remote(Each.First.Held));
         At != None; At = Parents[At].Next) {
      const Parent &Held = Parents[At];
      if (Held.Lock == Child)
        continue;
      Index &Known = EdgeOfPair[uint64_t{Held.Lock} << 32 | Child];
      if (Known == None)
        Known = Into.Edges.push({});
      // The list of dependencies ends with the oldest. Overwriting therefore
      // leaves each edge with the sites at which it was first seen.
      Into.Edges[Known] = {Held.Lock, Child, Held.Place,
                           placeOf(Each.First.Place), Each.First.Thread};
    }
    return remote(Each.Next);
  });
}

Captured capture(const Source &From, LockSnapshot &Into) {
  abi::LockRoot Root = {};
  if (!From.ReadRecord(&Root.Version, From.Root, sizeof(Root.Version)))
    return Captured::Unreadable;
  // The version is 0 until the checker has been set up.
  if (Root.Version != 0 && Root.Version != abi::DebugVersion)
    return Captured::OtherVersion;
  if (!From.ReadRecord(&Root, From.Root, sizeof(Root)))
    return Captured::Unreadable;
  if (!isSet(Root.IsEnabled))
    return Captured::NoProbes;

  SnapshotBuilder Builder(From, Into);
  Builder.copyLocks(remote(Root.OldestLock));
  if (From.WithThreads) {
    Builder.copyLog(Root.ExitedLog);
    Builder.copyThreads(remote(Root.Threads));
  }
  Into.IsSweeping = isSet(Root.IsSweeping);
  if (!Into.IsSweeping)
    Builder.copyEdges(remote(Root.Dependencies));
  analyze(Into);
  return Captured::Done;
}

const char *explain(Captured Failure) {
  switch (Failure) {
  case Captured::NoProbes:
    return "no code with lock probes has started; compile with "
           "-fplugin-arg-tmdb-lockorder";
  case Captured::OtherVersion:
    return "the lock-order checker is of another version of tmdb; use the "
           "tools that came with it";
  default:
    return "the lock-order checker's data cannot be read";
  }
}

} // namespace tmdb::views
