// The layout of a profile area: the file through which one process hands its
// counts to `tmdb profile`. The process keeps the file mapped and counts
// directly into it, so the file is up to date even if the process crashes.
//
// The file is a Header followed by records, which refer to each other by their
// offsets. Module, Place, Block and Allocation records describe the program.
// Most of the others hold counts, which the process updates in place.
//
// rt/tools/profile/ writes the area, and utils/tmdb/profile/Area.cpp reads it.
// Users never keep an area, because the command converts it into a profile.
#ifndef TMDB_AREAS_PROFILEAREA_H
#define TMDB_AREAS_PROFILEAREA_H

#include "tmdb/abi/Metadata.h"
#include "tmdb/abi/Outcomes.h"

namespace tmdb::abi::profile {

/// The offset of a record or a C string in the file, or 0 for none or unknown.
using Ref = uint32_t;

/// A time or a duration on the processor's time stamp counter, which all
/// processes share.
using Ticks = uint64_t;

inline constexpr char Magic[8] = {'t', 'm', 'd', 'b', 'a', 'r', 'e', 'a'};
/// Raise this when the layout in this file changes.
inline constexpr uint32_t AreaVersion = 5;
/// A recording of version 1 is replayed by the old runtime that made it, which
/// writes areas of this version. Its Header ends before StartOnClock, and its
/// Counts before Measured. So that those stay readable, add fields only at the
/// end of a record.
inline constexpr uint32_t AreaVersionOfFormat1 = 2;
inline constexpr size_t MaxAreaSize = size_t{64} << 20;

enum class Kind : uint32_t {
  /// Strings and padding.
  Filler,
  Module,
  Place,
  Block,
  Allocation,
  ThreadTimeline,
  Counts,
  SerialRuns,
  WaitTotal,
  ConflictPair,
  Variables,
  Abort,
};

/// The start of every record. Size includes these two fields and any padding,
/// so it leads to the next record.
struct Record {
  Kind Is;
  uint32_t Size;
};

struct Header {
  /// Magic and Version are the first two fields in every version.
  char Magic[8];
  uint32_t Version;
  /// The records before this offset are complete, though their counts may still
  /// rise.
  uint32_t End;
  int32_t ProcessId;
  /// Something was not counted, for lack of room.
  bool IsFull;
  /// A child of the process could not make a file of its own.
  bool HasLostChild;
  /// When the process made the area.
  Ticks Start;
  /// The algorithm, as TMDB_OPTIONS would choose it.
  char Variant[128];
  /// The same moment on the monotonic clock, in microseconds.
  uint64_t StartOnClock;
  /// This is 0 on x86-64, where the command measures the rate itself.
  uint64_t TicksPerSecond;
};

/// A loaded file. The first is the executable, and the rest are shared
/// libraries.
struct Module : Record {
  /// What the loader added to the addresses in the file.
  uint64_t Bias;
  Ref Path;
};

/// A place in the source, of an access, a call or a block. A block that GCC
/// compiled has only a return address.
struct Place : Record {
  Ref Function, File;
  /// For an operation that is unsafe, its description, such as "call to
  /// 'remove'".
  Ref Detail;
  uint32_t Line, Column;
  uint64_t ReturnAddress;
};

/// An outermost block. Nested ones count as part of it.
struct Block : Record {
  /// The value of abi::blockId. The reader counts an ID of 0 under `other
  /// blocks`.
  uint64_t Id;
  uint32_t Flags;
  Ref Where, Name;
};

inline constexpr size_t AllocationDepth = 16;

/// The runtime's transactional versions of library functions have no sites for
/// their accesses. One Place, with this as its function, stands for them all.
inline constexpr char LibraryFunction[] = "a library function";

/// A chain of calls that led to the allocator. Its innermost frames are often
/// in the C or C++ library or in the runtime, and the reader skips those.
struct Allocation : Record {
  /// The innermost first. Unused ones are 0.
  uint64_t ReturnAddresses[AllocationDepth];
};

/// Short attempts are timed by sample, so Useful and Wasted are estimates.
struct Times {
  /// Useful is the time in attempts that committed or were cancelled, and
  /// Wasted the time in those that aborted. Neither includes waiting.
  Ticks Useful, Wasted;
  /// The part of Useful that ran alone, other than by `solo`.
  Ticks Serial;
  Ticks Waiting;
};

/// What one thread did in one stretch of the timeline.
struct Interval : Times {
  /// Commits that were not timed are added here only later, so the latest ones
  /// may be missing. The thread's Counts always include them.
  uint64_t Commits, Aborts;
};

/// One attempt that was timed.
struct Attempt {
  Ticks Begin, End;
  Ref BlockRef;
  uint32_t Thread;
  RunMode Mode;
  bool Committed;
  /// Meaningful only if the attempt did not commit.
  AbortCause Cause;
};

inline constexpr size_t IntervalCount = 256;
inline constexpr size_t AttemptsKept = 512;

/// One row of the timeline. It belongs to a descriptor, and so covers one
/// thread and any later threads that reuse its descriptor.
struct ThreadTimeline : Record {
  uint32_t FirstThread, ThreadCount;
  /// Interval I starts at Header::Start + (I << Shift).
  uint32_t Shift;
  Interval Intervals[IntervalCount];
  uint64_t AttemptsTimed;
  /// The first attempts that were timed.
  Attempt Earliest[AttemptsKept];
  /// A ring of the attempts after those. Counting all timed attempts from 0,
  /// number N is at N % AttemptsKept.
  Attempt Latest[AttemptsKept];
};

/// The sizes of a block's read sets or write sets. Every access to a word
/// counts, even if it repeats an earlier one.
struct SetSize {
  uint64_t Total, Largest;
};

/// What one thread did in one block. The counts of outcomes are exact.
struct Counts : Record {
  /// The Block, and the ThreadTimeline of the thread.
  Ref BlockRef, Timeline;
  Counters Outcomes;
  /// The most retries that any one transaction needed.
  uint64_t MostRetries;
  /// These cover only the speculative commits that were timed. Measured is the
  /// number of those.
  SetSize Reads, Writes;
  Times Spent;
  uint64_t Measured;
};

/// Counts one thread's attempts at one block that had to run in serial mode,
/// for one reason. Attempts that ran solo are not included.
struct SerialRuns : Record {
  Ref BlockRef;
  /// The Place of the call or asm statement that forced serial mode. It is 0
  /// for RunMode::Progress.
  Ref ForcedAt;
  RunMode Mode;
  uint64_t Count;
};

/// Sums one thread's waits of one kind, in one block, for one culprit.
/// WaitKind::Lock includes backing off after a conflict.
struct WaitTotal : Record {
  /// The block that waited, and the one that it waited for.
  Ref BlockRef, Culprit;
  WaitKind Why;
  /// The waits were for the serial lock, while the threads took turns to run
  /// solo.
  bool IsForTurn;
  uint64_t Count;
  Ticks Spent;
};

/// What the two accesses of a conflict have in common. True is a true conflict,
/// and the values after it are false conflicts. The profiler relies on this
/// order, in which a lower value is a closer overlap, apart from Unknown.
enum class Sharing : uint8_t {
  /// The winner's access is not known.
  Unknown,
  /// The two accesses have a byte in common.
  True,
  /// They have only a word in common.
  SameWord,
  /// They are different words with one ownership record.
  SameRecord,
  /// They are different words of one cache line, in the emulated hardware.
  SameLine,
};

/// One of the two accesses of a conflict.
struct Side {
  /// A Block and a Place. Either is 0 if it is unknown.
  Ref BlockRef, At;
  bool IsWrite;
};

/// Counts the aborts that one access in the source caused to another.
struct ConflictPair : Record {
  Side Victim, Winner;
  Sharing Overlap;
  uint64_t Count;
  /// How many times the winner was rolled back too.
  uint64_t WinnerAborted;
};

/// The memory that an access touched. Heap memory is identified by the calls
/// that allocated it and an offset, so that the same field of many objects
/// counts as one variable.
struct Bytes {
  /// If AllocatedAt is not 0, this is the offset in the heap block.
  uint64_t Address;
  Ref AllocatedAt;
  /// 0 if the access is unknown.
  uint32_t Size;
};

/// Counts the aborts of one ConflictPair that were over the same memory.
struct Variable {
  /// The ConflictPair, or 0 if this entry is free.
  Ref PairRef;
  Bytes Victim, Winner;
  /// From the latest such abort: the victim's address, and the size of the heap
  /// block that contains it. No report uses that size.
  uint64_t Example, BlockSize;
  /// This may be too low, because a full table replaces its rarest entries.
  uint64_t Count;
};

/// One abort in a replay, for the list of aborts that `tmdb replay` prints.
struct Abort : Record {
  /// The victim is the attempt that is shown as Thread.Transaction.Retries.
  uint32_t Thread, Retries;
  uint64_t Transaction;
  /// 0 if it is unknown.
  uint32_t WinnerThread;
  /// The pair and the memory of this abort. Its Count is 1.
  Variable Contested;
};

/// A hash table of fixed size. An area has at most one.
struct Variables : Record {
  Variable Entries[8192];
};

} // namespace tmdb::abi::profile

#endif
