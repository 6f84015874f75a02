// The file through which a process hands its profile to `tmdb profile`. The
// process keeps it mapped, so it is current whenever and however that ends.
// Users never keep one: the tool turns it into a profile.
#ifndef TMDB_AREAS_PROFILEAREA_H
#define TMDB_AREAS_PROFILEAREA_H

#include "tmdb/abi/Metadata.h"
#include "tmdb/abi/Outcomes.h"

namespace tmdb::abi::profile {

/// The offset of a record or a C string in the file, or 0 for none or unknown.
using Ref = uint32_t;

/// Of the processor's time stamp counter, which all processes share.
using Ticks = uint64_t;

inline constexpr char Magic[8] = {'t', 'm', 'd', 'b', 'a', 'r', 'e', 'a'};
/// Follows the magic in every version. Raise it when this file changes.
inline constexpr uint32_t AreaVersion = 5;
/// Of the runtime that replays a recording of version 1. Its header ends before
/// StartOnClock and its Counts before Measured, so add fields at the end.
inline constexpr uint32_t AreaVersionOfFormat1 = 2;
inline constexpr size_t MaxAreaSize = size_t{64} << 20;

enum class Kind : uint32_t {
  /// Strings and padding.
  Filler,
  Module,
  Place,
  Block,
  Allocation,
  Lane,
  Counts,
  Turn,
  Stall,
  Pair,
  Variables,
  Abort,
};

/// Records follow the header, and each other. Size includes these two fields.
struct Record {
  Kind Is;
  uint32_t Size;
};

struct Header {
  /// The first two fields in every version.
  char Magic[8];
  uint32_t Version;
  /// The records before this offset are whole. Their counts may still rise.
  uint32_t End;
  int32_t ProcessId;
  /// Something was not counted, for lack of room.
  bool IsFull;
  /// A child of the process could not make a file of its own.
  bool HasLostChild;
  Ticks Start;
  /// The algorithm, as TMDB_OPTIONS would choose it.
  char Variant[128];
  /// The start on the monotonic clock, in microseconds.
  uint64_t StartOnClock;
  /// 0 on x86-64, where the tool measures it by its own counter.
  uint64_t TicksPerSecond;
};

/// An executable, which comes first, or a shared library.
struct Module : Record {
  uint64_t Bias;
  Ref Path;
};

/// A site, or where a block is. GCC's blocks have only a return address.
struct Place : Record {
  Ref Function, File;
  /// What the call there calls.
  Ref Detail;
  uint32_t Line, Column;
  uint64_t ReturnAddress;
};

/// An outermost block. Nested ones count as part of it.
struct Block : Record {
  /// 0 for what is counted once there is no room for more blocks.
  uint64_t Id;
  uint32_t Flags;
  Ref Where, Name;
};

inline constexpr size_t AllocationDepth = 16;

/// The function of a place that stands for any of the runtime's versions of
/// library functions, whose accesses have no sites.
inline constexpr char LibraryFunction[] = "a library function";

/// A path of calls that allocates. It starts in the C or C++ library, or in the
/// runtime, as often as not.
struct Allocation : Record {
  /// The innermost first. Unused ones are 0.
  uint64_t ReturnAddresses[AllocationDepth];
};

/// Short attempts are timed by sample, so Useful and Wasted are estimates.
struct Times {
  /// In attempts that committed or were cancelled, and in the others. Neither
  /// includes waiting.
  Ticks Useful, Wasted;
  /// The part of Useful that ran alone, other than by `solo`.
  Ticks Serial;
  Ticks Waiting;
};

struct Interval : Times {
  /// A lane's latest commits may be missing, but not from its Counts.
  uint64_t Commits, Aborts;
};

/// One attempt that was timed.
struct Attempt {
  Ticks Begin, End;
  Ref Of;
  uint32_t Thread;
  RunMode Mode;
  bool Committed;
  /// Unless it committed.
  AbortCause Cause;
};

inline constexpr size_t IntervalCount = 256;
inline constexpr size_t AttemptsKept = 512;

/// A row of the timeline: one thread, and those that take its place after it.
struct Lane : Record {
  uint32_t FirstThread, ThreadCount;
  /// Interval I starts at Header::Start + (I << Shift).
  uint32_t Shift;
  Interval Intervals[IntervalCount];
  uint64_t AttemptsTimed;
  Attempt Earliest[AttemptsKept];
  /// Later ones: number N, from 0, is at N % AttemptsKept.
  Attempt Latest[AttemptsKept];
};

/// One for each access to a word, repeated or not.
struct SetSize {
  uint64_t Total, Largest;
};

/// What one lane did in one block. The counts are exact.
struct Counts : Record {
  Ref Of, In;
  Counters Outcomes;
  /// Of one transaction.
  uint64_t MostRetries;
  /// Over the speculative commits that were timed, which Measured counts.
  SetSize Reads, Writes;
  Times Spent;
  uint64_t Measured;
};

/// One lane's attempts at a block that ran alone for one reason, other than
/// `solo`.
struct Turn : Record {
  Ref Of;
  /// The place of the call or asm that forced them; none for Progress.
  Ref ForcedAt;
  RunMode Mode;
  uint64_t Count;
};

/// One lane's waits of one kind. Lock includes backing off after a conflict.
struct Stall : Record {
  /// The block that waited, and the one that it waited for.
  Ref Of, Culprit;
  WaitKind Why;
  /// For the serial lock, while the threads took turns to run solo.
  bool IsForTurn;
  uint64_t Count;
  Ticks Spent;
};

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

struct Side {
  /// A block and a place. An access by a library function has no place.
  Ref Of, At;
  bool IsWrite;
};

/// The aborts that one line caused to another.
struct Pair : Record {
  Side Victim, Winner;
  Sharing Overlap;
  uint64_t Count;
  /// Those in which the winner was rolled back too.
  uint64_t WinnerAborted;
};

/// Some bytes. In the heap, those at one offset of any block of one allocation.
struct Bytes {
  /// An offset, if there is an allocation.
  uint64_t Address;
  Ref AllocatedAt;
  /// 0 if they are unknown.
  uint32_t Size;
};

struct Variable {
  /// A pair, or 0 if the entry is free.
  Ref In;
  Bytes Victim, Winner;
  /// The victim's address, and the size of its heap block, the latest time.
  uint64_t Example, BlockSize;
  /// At most the true number, since rare entries give way to new ones.
  uint64_t Count;
};

/// One conflict of a replay.
struct Abort : Record {
  /// The victim is Thread.Transaction.Retries.
  uint32_t Thread, Retries;
  uint64_t Transaction;
  /// 0 if it is unknown.
  uint32_t WinnerThread;
  /// Its count is 1.
  Variable Contested;
};

struct Variables : Record {
  Variable Entries[8192];
};

} // namespace tmdb::abi::profile

#endif
