// The words in which all contracts describe attempts. Files that users keep
// hold these numbers, so none ever changes its meaning.
#ifndef TMDB_ABI_OUTCOMES_H
#define TMDB_ABI_OUTCOMES_H

#include <stddef.h>
#include <stdint.h>

namespace tmdb::abi {

inline constexpr size_t CacheLineSize = 64;

/// How an attempt runs and, if alone, why.
enum class RunMode : uint8_t {
  Speculative,
  Solo,
  Irrevocable,
  Progress,
  /// A library function needs to be alone, but can be undone.
  Exclusive,
};
inline constexpr size_t RunModeCount = 5;

/// Changes before the clean-up: while Depth is not 0, a Committed or Aborted
/// transaction may still hold locks, and may not have written back or undone
/// all.
enum class Status : uint32_t {
  None,
  Active,
  /// A writer may have its time. If it goes on to commit, it did so then.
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
  // In the rest, it aborts itself.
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

/// Of a conflict that aborted an attempt.
constexpr bool victimRead(AbortCause Cause, ConflictType Type) {
  return Type == (Cause == AbortCause::ByOther ? ConflictType::WriteRead
                                               : ConflictType::ReadWrite);
}

enum class WaitKind : uint8_t { None, Lock, Quiescence, SerialLock, Change };

struct Counters {
  uint64_t Commits[RunModeCount];
  uint64_t Aborts[RetriedCauseCount];
  uint64_t Cancels;
  /// Those of the speculative commits that were in emulated hardware.
  uint64_t HardwareCommits;
};

} // namespace tmdb::abi

#endif
