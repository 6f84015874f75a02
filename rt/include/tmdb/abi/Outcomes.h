// The modes, states and outcomes of attempts, which the runtime, the debugger
// and the tools' files all use. Files that users keep hold these numbers, so
// none may ever change its meaning.
#ifndef TMDB_ABI_OUTCOMES_H
#define TMDB_ABI_OUTCOMES_H

#include <stddef.h>
#include <stdint.h>

namespace tmdb::abi {

inline constexpr size_t CacheLineSize = 64;

/// How an attempt runs and, if alone, why.
enum class RunMode : uint8_t {
  Speculative,
  /// Running alone is faster.
  Solo,
  /// The transaction does something that cannot be undone.
  Irrevocable,
  /// The transaction has lost too many conflicts, or had no memory for its
  /// logs.
  Progress,
  /// A library function needs to be alone, but can be undone.
  Exclusive,
};
inline constexpr size_t RunModeCount = 5;

/// The state of a thread's latest attempt. It changes before the runtime cleans
/// up. So while the thread's Depth is not 0, a Committed or Aborted attempt may
/// still hold locks, and may not have finished writing back or undoing.
enum class Status : uint32_t {
  None,
  Active,
  /// A writer has begun to commit, and may have taken its commit time. If the
  /// commit succeeds, it took effect at that time.
  Committing,
  Committed,
  Aborted
};

enum class AbortCause : uint8_t {
  /// Something read has changed, or a read gave way to a writer.
  ReadsInvalid,
  /// A write gave way to a writer or a reader.
  WritesInvalid,
  /// It waited too long for another transaction.
  Timeout,
  /// Another transaction aborted it.
  ByOther,
  // From here to Requested, the attempt aborts itself.
  /// A log could not grow.
  OutOfMemory,
  /// It must start again in the serial mode of that name.
  Irrevocable,
  Exclusive,
  /// The program called tmdb_retry.
  Retry,
  /// A tool asked for it.
  Requested,
  /// The codes of the emulated hardware, which come with no address.
  HardwareConflict,
  HardwareCapacity,
  /// The program cancelled the outermost block. Never retried.
  Cancelled,
};
inline constexpr size_t RetriedCauseCount = 11;

/// What the later access did, and then what the earlier one did.
enum class ConflictType : uint8_t { None, ReadWrite, WriteRead, WriteWrite };

/// Whether the aborted attempt's own access in the conflict was a read.
constexpr bool victimRead(AbortCause Cause, ConflictType Type) {
  return Type == (Cause == AbortCause::ByOther ? ConflictType::WriteRead
                                               : ConflictType::ReadWrite);
}

/// What a thread waits for. Lock is a conflict over a record, and Change is the
/// sleep of tmdb_retry.
enum class WaitKind : uint8_t { None, Lock, Quiescence, SerialLock, Change };

struct Counters {
  uint64_t Commits[RunModeCount];
  uint64_t Aborts[RetriedCauseCount];
  uint64_t Cancels;
  /// How many of the speculative commits were in emulated hardware.
  uint64_t HardwareCommits;
};

} // namespace tmdb::abi

#endif
