// What the profiler keeps for each thread.
#ifndef TMDB_RT_TOOLS_PROFILE_LANE_H
#define TMDB_RT_TOOLS_PROFILE_LANE_H

#include "core/Seam.h"
#include "support/HashTable.h"
#include "tools/profile/Area.h"

namespace tmdb::profile {

/// A ring that one thread fills, and others search without stopping it.
template <typename Entry> class Journal {
public:
  /// A power of two.
  void reserve(size_t Count) {
    Entries = static_cast<Entry *>(
        mapPages(Count * sizeof(Entry), "a thread's profile"));
    Mask = Count - 1;
  }
  uint64_t size() const {
    // Acquire, and release in add: the entries that it counts are whole.
    return atomically(Size).load(Acquire);
  }

  /// For its own thread.
  uint64_t ownSize() const { return Size; }
  Entry &last() { return Entries[(Size - 1) & Mask]; }
  void add(const Entry &New) {
    Entries[Size & Mask] = New;
    atomically(Size).store(Size + 1, Release);
  }

  /// False if the entry has been overwritten.
  bool read(uint64_t Index, Entry &Copy) const {
    Copy = Entries[Index & Mask];
    // Acquire: the copy precedes the look that vouches for it.
    threadFence(Acquire);
    return size() - Index <= Mask;
  }

private:
  uint64_t Size;
  Entry *Entries;
  uint64_t Mask;
};

struct Touch {
  /// With TouchIsWrite, or 0 if the access never took place.
  Access Where;
  const Site *Source;
};
inline constexpr Access TouchIsWrite = Access{1} << 63;

/// An attempt that left touches.
struct Episode {
  /// Its touches end here, and begin where those of the one before end.
  uint64_t TouchesEnd;
  /// What it gave its records, or 0 if it changed none.
  Word Time;
  Ref Of;
  bool Committed;
};

/// One lane's view of one block.
struct Tally {
  /// In the area, or Spare.
  area::Counts *Counts;
  Ref Of;
  /// First attempts since the last one that was timed, and how many to allow.
  uint32_t Untimed, Period;
  /// Recent ones, by culprit.
  area::Stall *Stalls[8];
  area::Counts Spare;
};

struct Lane {
  const Thread *Owner;
  Lane *Next;
  /// In the area, or null.
  area::Lane *Row;
  Ref RowOffset;
  uint32_t ThreadNumber;

  HashTable<Tally *> Tallies;
  /// Turns and stalls.
  HashTable<Ref> Records;
  struct {
    const Block *Source;
    Tally *Counted;
  } Recent[16];

  // The current attempt.
  Tally *Current;
  /// How many attempts its time stands for, or 0 if it is not timed.
  uint32_t Weight;
  Ticks Begin, WaitedInside;
  uint64_t TouchesBegin, Writes;
  uint64_t CancelsSeen;
  /// How many more reads it may trace. The passing of time adds to them.
  int64_t ReadCredit;
  Ticks CreditedAt;
  /// A conflict has lacked the line of a read since the credit last ran out.
  bool WantsReads;
  bool TracesReads;

  Ticks WaitBegin;
  WaitKind WaitingFor;
  Ref Culprit;
  /// Short waits that the timeline has yet to be told of.
  Ticks UnplacedWaits;

  // Other threads read the rest.

  alignas(CacheLineSize) Sampled<Ref> CurrentBlock;
  alignas(CacheLineSize) Journal<Episode> Episodes;
  alignas(CacheLineSize) Journal<Touch> Touches;
};

/// Lanes join at the front, and never leave.
inline constinit Atomic<Lane *> Lanes = {};

inline constinit Tool Self = {};

inline bool isReplayed() { return InControl.SettlesConflicts; }

inline Lane *laneOf(const Thread &T) {
  // Acquire: it was set up before it was published.
  return static_cast<Lane *>(Self.dataIn(T).load(Acquire));
}

inline Ref currentBlockOf(const Thread &Other) {
  const Lane *Its = laneOf(Other);
  return Its ? Its->CurrentBlock.sample() : 0;
}

} // namespace tmdb::profile

#endif
