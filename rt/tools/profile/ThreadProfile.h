// The runtime's side of the profiler, and the state that it keeps for each
// thread. `tmdb profile` turns the tool on with the option profile_folder. The
// tool counts into a mapped file, the area (Area.h), which that command reads.
//
// Profiler.cpp handles the core's events, and calls the other parts:
//
// - Timing.h times a sample of the attempts. After a timed attempt the thread
//   gets a waiver (core/events/Waivers.h), which lets its next transactions of
//   that block take the core's fast paths. The core counts their commits.
// - Waits.h times every wait, and finds the block that caused it.
// - Timeline.h adds those times to the thread's row of the timeline.
// - Conflicts.h explains each abort. Every thread keeps a journal of its recent
//   accesses, and the victim searches the other threads' journals for the
//   access that won.
// - Heap.h finds where contested memory was allocated.
// - Catalog.h copies the names of blocks, sites and files into the area.
//
// docs/internals/profiler.md says what is exact and what is estimated.
#ifndef TMDB_RT_TOOLS_PROFILE_THREADPROFILE_H
#define TMDB_RT_TOOLS_PROFILE_THREADPROFILE_H

#include "core/Seam.h"
#include "support/HashTable.h"
#include "tools/profile/Area.h"

namespace tmdb::profile {

/// A ring buffer that one thread fills, and that other threads search without
/// stopping it. An entry's index is the number of entries added before it.
template <typename Entry> class Journal {
public:
  /// Allocates room for Count entries, which must be a power of two.
  void reserve(size_t Count) {
    Entries = static_cast<Entry *>(
        mapPages(Count * sizeof(Entry), "a thread's profile"));
    Mask = Count - 1;
  }
  uint64_t size() const {
    // Acquire, with the release in add: the entries below this size are
    // complete.
    return atomically(Size).load(Acquire);
  }

  /// Only the thread that fills the journal may call these three.
  uint64_t ownSize() const { return Size; }
  Entry &last() { return Entries[(Size - 1) & Mask]; }
  void add(const Entry &New) {
    Entries[Size & Mask] = New;
    atomically(Size).store(Size + 1, Release);
  }

  /// Copies an entry. Returns false if the owner has overwritten it, or may
  /// have been overwriting it during the copy.
  bool read(uint64_t Index, Entry &Copy) const {
    Copy = Entries[Index & Mask];
    // Acquire: the copy must be finished before the size is loaded, since that
    // size is the proof that the entry was intact.
    threadFence(Acquire);
    return size() - Index <= Mask;
  }

private:
  uint64_t Size;
  Entry *Entries;
  uint64_t Mask;
};

/// An entry of a thread's journal of accesses.
struct JournalledAccess {
  /// The bytes accessed, plus WriteFlag for a write. It is 0 for a write that
  /// lost a conflict before it took place.
  Access Where;
  const Site *Source;
};
inline constexpr Access WriteFlag = Access{1} << 63;

/// An entry of a thread's journal of attempts. Only an attempt that has ended,
/// and that added something to the journal of accesses, gets one.
struct JournalledAttempt {
  /// The index just past the attempt's last access. Its accesses begin where
  /// those of the previous entry end.
  uint64_t AccessesEnd;
  /// The time that the attempt's commit or rollback wrote into the ownership
  /// records that it released, or 0 if it wrote none or the time is unknown.
  Word Time;
  Ref BlockRef;
  bool Committed;
};

/// What one thread keeps for one block.
struct BlockTally {
  /// Points into the area, or to Spare if the area had no room.
  area::Counts *Counts;
  /// The block's record. It never changes, and other threads may read it.
  Ref BlockRef;
  /// A cache of this block's records of waits, by a hash of kind and culprit.
  area::WaitTotal *RecentWaits[8];

  /// A sum of the lengths of timed attempts, in which older ones count less and
  /// less. It gives their recent mean.
  Ticks RecentLengths;
  /// These describe the latest timed attempt that was typical enough to stand
  /// for untimed ones: when it ended, how long it took, and how many commits
  /// and cancels the block had by then.
  Ticks SampledAt, SampledLength;
  uint64_t EndedWhenSampled;
  /// The number of transactions that the block's current waiver was given for,
  /// less those that were rolled back.
  uint32_t Waived;
  area::Counts Spare;
};

/// The profiler's state for one thread. It belongs to the thread's descriptor,
/// and passes to any later thread that reuses the descriptor.
struct ThreadProfile {
  const Thread *Owner;
  ThreadProfile *Next;
  /// The thread's row in the area, or null if there was no room.
  area::ThreadTimeline *Timeline;
  Ref TimelineRef;
  uint32_t ThreadNumber;

  /// By a hash of the block's ID.
  HashTable<BlockTally *> Tallies;
  /// The thread's SerialRuns and WaitTotal records; see recordOf.
  HashTable<Ref> Records;
  /// The moment that the thread would have reached if all the time counted for
  /// it had been spent back to back. Estimates are cut so that this never
  /// passes the present.
  Ticks AccountedUntil;

  // These describe the current attempt. One that is not timed runs under a
  // waiver.
  bool IsTimed, HasJournalledReads;
  /// The attempt is serial for a reason other than speed. Other threads may
  /// read this.
  Sampled<bool> MustRunAlone;
  Ticks Begin, WaitedInside;
  uint64_t Writes;
  /// The block that won the latest conflict, or 0 if that is unknown.
  Ref LostTo;

  /// The accesses from the index AccessesBegin onwards are in no entry of
  /// Attempts yet. They belong to the transaction whose Thread::Begun is
  /// AccessesBegun.
  uint64_t AccessesBegin, AccessesBegun;
  /// Journalling reads is costly, so it is rationed. This is the number of
  /// reads that the thread may still journal, and it grows as time passes.
  int64_t ReadCredit;
  Ticks CreditedAt;
  /// Since the credit last ran out, the thread has lost a conflict over a read
  /// whose line it did not know.
  bool WantsReads;

  /// Describes the current wait. Its Count and Spent stay 0.
  area::WaitTotal CurrentWait;
  Ticks WaitBegin;

  // Other threads read the rest.

  /// The Subject of each waiver is a BlockTally. So the slots also serve as a
  /// cache in front of Tallies.
  Waivers GivenWaivers;
  alignas(CacheLineSize) Journal<JournalledAttempt> Attempts;
  alignas(CacheLineSize) Journal<JournalledAccess> Accesses;
  /// The block of the accesses that are in no entry of Attempts yet.
  Sampled<Ref> AccessesBlock;

  /// The tally of the block that the thread is running, or ran last.
  BlockTally &current() const {
    return *static_cast<BlockTally *>(GivenWaivers.LatestSubject.sample());
  }
};

/// The list of all threads' profiles. New ones are added at the front, and none
/// is removed, so a thread may walk the list without a lock.
inline constinit Atomic<ThreadProfile *> ThreadProfiles = {};

inline constinit Tool Self = {};

/// Whether this run is the replay of a recording.
inline bool isReplayed() { return InControl.SettlesConflicts; }

/// Null if the profiler has not yet seen an attempt on this descriptor.
inline ThreadProfile *profileOf(const Thread &T) {
  // Acquire, with the release in createThreadProfile: the profile is seen fully
  // set up.
  return static_cast<ThreadProfile *>(Self.dataIn(T).load(Acquire));
}

/// Finds the thread's record of this kind and identity for its current block.
/// If there is none, appends the one that Make returns. Returns null if the
/// area has no room.
template <typename Record, typename Maker>
Record *recordOf(ThreadProfile &Own, area::Kind Is, uint64_t Identity,
                 Maker Make) {
  const Ref BlockRef = Own.current().BlockRef;
  const uint64_t Key =
      extendHash(uint64_t{BlockRef} << 8 | static_cast<uint64_t>(Is), Identity);
  if (const Ref *Known = Own.Records.find(Key))
    return &at<Record>(*Known);
  const MutexGuard Guard(AreaMutex);
  const Ref Offset = BlockRef ? append(Is, Make()) : 0;
  return Offset ? &at<Record>(Own.Records[Key] = Offset) : nullptr;
}

} // namespace tmdb::profile

#endif
