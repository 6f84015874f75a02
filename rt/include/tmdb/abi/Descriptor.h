// A thread's descriptor, which the runtime writes and a debugger reads. It
// describes the thread's latest transaction until the next one begins.
#ifndef TMDB_ABI_DESCRIPTOR_H
#define TMDB_ABI_DESCRIPTOR_H

#include "tmdb/abi/EntryPoints.h"

namespace tmdb::abi {

inline constexpr size_t CacheLineSize = 64;

/// What a thread publishes in place of a snapshot while it does not speculate.
inline constexpr Word Idle = ~Word{1};
/// Idle, and off the list that committers walk.
inline constexpr Word Parked = ~Word{0};

/// Storage that grows by moving. Null until first needed.
template <typename Entry> struct Buffer {
  Entry *Begin;
  Entry *End;
};

template <typename Entry> struct Log {
  Buffer<Entry> Storage;
  size_t Size;

  Entry &operator[](size_t Index) { return Storage.Begin[Index]; }
};

/// The machine state at which a call that ran a block returns.
struct Checkpoint {
  Word CalleeSaved[6];
  Word StackPointer;
  Word ReturnAddress;
};

/// A block that can be rolled back: the outermost, or one with BlockMayCancel.
struct Scope {
  Checkpoint Resume;
  const Block *Source;
  /// The sizes of the logs when it began.
  size_t UndoMark;
  size_t ActionMark;
  /// The number of blocks around it.
  uint32_t OuterDepth;
  /// For a cancel to restore, since libm sets it with no barrier.
  int32_t Errno;
};

/// Work that waits for the outcome of a transaction. A handler may be null.
struct Action {
  using Handler = void (*)(const Action &);

  Handler OnUndo = nullptr;
  Handler OnCommit = nullptr;
  /// These two are for the handlers alone.
  void *Object = nullptr;
  Word Details[2] = {};
  /// The size of the undo log when it was added.
  size_t UndoMark = 0;
};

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
/// transaction may still hold locks, and the latter may not have undone all.
enum class Status : uint8_t { None, Active, Committed, Aborted };

enum class AbortCause : uint8_t {
  /// A read or a write met another transaction's lock.
  ReadLocked,
  WriteLocked,
  /// Something read earlier has changed.
  ReadsInvalid,
  /// It must start again in the serial mode of that name.
  Irrevocable,
  Exclusive,
  /// The program called tmdb_retry.
  Retry,
  /// The program cancelled the outermost block. Never retried.
  Cancelled,
};
inline constexpr size_t RetriedCauseCount = 6;

struct Thread;

struct AbortRecord {
  AbortCause Cause;
  /// The contested bytes, or 0.
  Access Where;
  /// The operation that noticed, or null for the commit.
  const Site *Source;
  /// Who held the lock, or null.
  Thread *Other;
};

enum class WaitKind : uint8_t { None, Lock, Quiescence, SerialLock, Change };

struct WaitRecord {
  WaitKind Kind;
  /// For a lock.
  Access Where;
  const Thread *Other;
};

struct Counters {
  uint64_t Commits[RunModeCount];
  uint64_t Aborts[RetriedCauseCount];
  uint64_t Cancels;
};

/// Descriptors are reused and never unmapped, so a stale pointer to one is safe
/// to follow. LockWord is the descriptor's address with OrecLocked set.
struct Thread {
  FastPath Fast;
  /// The time at which all reads are known to be valid.
  Word Snapshot;
  /// No zombie of a commit at or before this time is left.
  Word Quiesced;

  /// These end at Fast.ReadNext and Fast.UndoNext. An undo entry of size 0 was
  /// undone by a nested cancel, and remains to name its lock.
  Buffer<Access> Reads;
  Buffer<UndoEntry> Undo;
  /// Those below Outermost.ActionMark belong to commits that are running them.
  Log<Action> Actions;

  /// The number of open blocks.
  uint32_t Depth;
  Status State;
  RunMode Mode;
  bool InUndoAction;
  /// In serial mode: the outermost block runs without barriers.
  bool RunsPlain;
  /// The latest transaction is Number.(Begun - 1).Retries.
  uint32_t Retries;
  uint32_t Number;
  uint64_t Begun;

  Scope Outermost;
  void *Context;
  Body Instrumented;
  Body Plain;
  Counters Counts;

  Log<Scope> Nested;
  /// The open blocks, from the outermost, that contain an irrevocable
  /// operation. The latest was at this site or, if null, was this block.
  uint32_t IrrevocableDepth;
  const Site *IrrevocableSite;
  const Block *IrrevocableBlock;

  /// What undo actions have left for the end of the rollback.
  Log<Action> Postponed;
  /// Attempts in a row that ended in a conflict. Valid if Retries is not 0.
  uint32_t Conflicts;

  AbortRecord LastAbort;
  WaitRecord Waiting;
  uint64_t RandomState;
  int32_t KernelId;
  /// In the list of live threads, or of free descriptors.
  Thread *Next;

  // Other threads poll the rest.

  /// Snapshot, Idle or Parked.
  alignas(CacheLineSize) Word Published;
  /// Set by those who sleep until Published changes.
  uint32_t Sleepers;
  /// In the list of threads that are not parked.
  Thread *NextActive;
  /// Begun, when idle threads were last looked for.
  uint64_t BegunAtSweep;
};

} // namespace tmdb::abi

#endif
