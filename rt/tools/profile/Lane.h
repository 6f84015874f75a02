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
  /// In the area, or Spare. Other threads may read Of, which never changes.
  area::Counts *Counts;
  Ref Of;
  /// Recent ones, by culprit.
  area::Stall *Stalls[8];

  /// The sum over timed attempts, in which the older ones fade.
  Ticks RecentLengths;
  /// The latest attempt that could stand for others: its end, its length, and
  /// the block's commits and cancels by then.
  Ticks SampledAt, SampledLength;
  uint64_t DoneThen;
  /// The transactions that its waiver was for, less those rolled back.
  uint32_t Waived;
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
  /// How far its times would reach, if they were laid end to end.
  Ticks AccountedUntil;

  // The current attempt. If it is not timed, it has a waiver.
  bool IsTimed, HasTracedReads;
  /// Other threads may read it.
  Sampled<bool> MustRunAlone;
  Ticks Begin, WaitedInside;
  uint64_t Writes;
  /// The block that won the latest conflict, or 0 if that is unknown.
  Ref LostTo;

  /// The touches from here on are in no episode yet. They are of the
  /// transaction with this Begun.
  uint64_t TouchesBegin, TouchesBegun;
  /// How many more reads it may trace. The passing of time adds to them.
  int64_t ReadCredit;
  Ticks CreditedAt;
  /// A conflict has lacked the line of a read since the credit last ran out.
  bool WantsReads;

  /// The current wait, with no counts.
  area::Stall Stalled;
  Ticks WaitBegin;

  // Other threads read the rest.

  /// The subjects are tallies. The slots also serve as a cache of those.
  Waivers Given;
  alignas(CacheLineSize) Journal<Episode> Episodes;
  alignas(CacheLineSize) Journal<Touch> Touches;
  /// The block of the touches that are in no episode yet.
  Sampled<Ref> TouchesOf;

  Tally &current() const {
    return *static_cast<Tally *>(Given.LatestSubject.sample());
  }
};

/// Lanes join at the front, and never leave.
inline constinit Atomic<Lane *> Lanes = {};

inline constinit Tool Self = {};

inline bool isReplayed() { return InControl.SettlesConflicts; }

inline Lane *laneOf(const Thread &T) {
  // Acquire: it was set up before it was published.
  return static_cast<Lane *>(Self.dataIn(T).load(Acquire));
}

/// The current block's record with this key, or null if there is no room.
template <typename Record, typename Maker>
Record *recordOf(Lane &Own, area::Kind Is, uint64_t Identity, Maker Make) {
  const Ref Of = Own.current().Of;
  const uint64_t Key =
      extendHash(uint64_t{Of} << 8 | static_cast<uint64_t>(Is), Identity);
  if (const Ref *Known = Own.Records.find(Key))
    return &at<Record>(*Known);
  const MutexGuard Guard(AreaMutex);
  const Ref Offset = Of ? append(Is, Make()) : 0;
  return Offset ? &at<Record>(Own.Records[Key] = Offset) : nullptr;
}

} // namespace tmdb::profile

#endif
