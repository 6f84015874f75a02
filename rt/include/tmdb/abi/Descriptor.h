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

/// A log whose entries can be found by their Key. Each bucket and each entry's
/// Older is 0, or one more than the index of the next entry in a chain.
template <typename Entry> struct HashedLog {
  Log<Entry> Entries;
  Buffer<uint32_t> Buckets;
};

/// A word's bytes that wait for the commit. A later entry hides an earlier one.
struct BufferedWrite {
  /// The word's address, divided by its size.
  Word Key = 0;
  Word Value = 0;
  /// All the bits of the bytes written.
  Word Mask = 0;
  const Site *Source = nullptr;
  uint32_t Older = 0;
};

/// Memory that the attempt allocated.
struct Allocation {
  Word Key = 0;
  Word Begin = 0;
  Word Size = 0;
  uint32_t Older = 0;
};

struct HeldLock {
  Access Where;
  Word OldTime;
};

/// The machine state at which a call that ran a block returns.
struct Checkpoint {
  /// In CalleeSaved.
  static constexpr size_t FramePointer = 1;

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
  size_t BufferMark;
  size_t NewMemoryMark;
  size_t TraceMark;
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
  /// Runs once nothing can undo the action: before any OnCommit, or earlier if
  /// the transaction becomes irrevocable.
  Handler OnFinal = nullptr;
  /// The same, but before any OnFinal. It gives back what other threads may be
  /// waiting for, so it must neither wait nor run the program's code.
  Handler OnSettle = nullptr;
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
  /// A debugger asked for it.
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

struct Thread;

/// One side of a conflict. What is unknown is 0.
struct Party {
  Access Where = 0;
  const Site *Source = nullptr;
  uint64_t Begun = 0;
  uint32_t Retries = 0;
  uint32_t Number = 0;
};

struct AbortRecord {
  AbortCause Cause = {};
  /// For ByOther, the other's access is the later one; otherwise this thread's.
  ConflictType Type = ConflictType::None;
  /// The contested bytes, or 0.
  Access Where = 0;
  /// The operation that noticed, or null for the commit.
  const Site *Source = nullptr;
  /// Null if unknown.
  Thread *Other = nullptr;
  /// The conflict was found by checking earlier reads.
  bool ByValidation = false;
  Party OwnParty = {};
  Party OtherParty = {};

  bool ownAccessIsRead() const {
    return Type == (Cause == AbortCause::ByOther ? ConflictType::WriteRead
                                                 : ConflictType::ReadWrite);
  }
};

/// The access that an attempt in emulated hardware gave way to. Real hardware
/// would not tell, so only a recording may use it.
struct LineRequest {
  Access Where;
  /// The requester's number.
  uint32_t Thread;
  bool Writes;
};

/// A cache line of an attempt in emulated hardware.
struct HeldLine {
  static constexpr Word Read = 1;
  static constexpr Word Written = 2;
  static constexpr Word PerAttempt = 4;

  /// The address, divided by CacheLineSize.
  Word Line;
  /// The attempt's number times PerAttempt, plus its uses of the line.
  Word Stamp;
};

enum class TraceKind : uint8_t { Read, Write, UndoneWrite };

struct TraceEntry {
  Access Where;
  Word Value;
  const Site *Source;
  TraceKind Kind;
};

/// As tm_db_event.
struct Event {
  /// 0 unless the thread is reporting it.
  uint32_t Kind = 0;
  uint32_t Victim = 0;
  uint64_t Monitors = 0;
  Access Where = 0;
  Word Code = 0;
  bool Deferred = false;
  uint32_t Line = 0;
  const char *File = nullptr;
  const char *Text = nullptr;
};

/// Settles the race between an attempt's commit and those who would abort it.
/// The two words change together.
struct alignas(2 * sizeof(Word)) Verdict {
  static constexpr Word Open = 0;
  static constexpr Word Decided = 1;

  /// One of those, or the aborter's descriptor plus a ConflictType. In
  /// emulated hardware, the aborter is its number times CacheLineSize.
  Word State;
  /// While open, the attempt's number; after an abort, the contested Access.
  Word Detail;

  Word aborter() const { return State - State % CacheLineSize; }
  ConflictType type() const { return ConflictType(State % CacheLineSize); }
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
  /// Those of the speculative commits that were in emulated hardware.
  uint64_t HardwareCommits;
};

/// Where a record's bit is in ReadMarks.
constexpr size_t markIndex(Access Where) {
  return orecOffset(Where) / sizeof(Word) / 64;
}
constexpr Word markBit(Access Where) {
  return Word{1} << Where / sizeof(Word) % 64;
}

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

  /// The number of open blocks. It is 1 between attempts, and until the runtime
  /// has finished with the transaction.
  uint32_t Depth;
  RunMode Mode;
  /// The attempt is serial, or the options are not those of the shortcuts.
  bool IsGeneral;
  bool InUndoAction;
  /// In serial mode: the outermost block runs without barriers.
  bool RunsPlain;
  /// These two are neighbours, so that one store starts a transaction.
  Status State;
  /// The latest transaction is Number.(Begun - 1).Retries.
  uint32_t Retries;
  uint32_t Number;
  uint64_t Begun;

  Scope Outermost;
  void *Context;
  Body Instrumented;
  Body Plain;
  Counters Counts;
  /// See tryLockAlone.
  bool IsLockingAlone;
  /// The logs are too large to keep for a thread that may now go idle.
  bool HasLargeLogs;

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

  /// Used by the algorithms that write back, whose undo log names no locks.
  HashedLog<BufferedWrite> Buffered;
  Log<HeldLock> Locks;
  HashedLog<Allocation> NewMemory;
  uint32_t NewMemoryLevels;

  /// Numbers the arbitrated attempts of the descriptor, from 1.
  Word Attempts;
  bool ReadsVisibly;
  /// If Mode is Speculative, the attempt runs in emulated hardware.
  bool InHardware;
  uint32_t LinesRead;
  uint32_t LinesWritten;

  /// The attempt began with a debugger attached, so Trace has all its accesses.
  bool IsTraced;
  /// Observers have asked to hear of the attempt's reads, or its writes.
  bool ShowsReads;
  bool ShowsWrites;
  /// The attempt took the profiler's shortcut, so no observer hears of its
  /// commit.
  bool IsProfiled;
  /// Set by a debugger, which also nulls the limits and sets IsGeneral.
  bool AbortRequested;
  Log<TraceEntry> Trace;
  Log<Event> DeferredEvents;
  Event CurrentEvent;

  AbortRecord LastAbort;
  /// Valid while LastAbort is a HardwareConflict.
  LineRequest Request;
  WaitRecord Waiting;
  /// The time that the latest commit took, even if it then aborted.
  Word TakenTime;
  /// The time that the latest rollback gave the records it released, or 0.
  Word AbandonedAt;
  /// Begun, and the time in microseconds, when large logs were last freed.
  uint64_t BegunAtShrinking;
  uint64_t TimeOfShrinking;
  /// The profiler's, which passes to the next thread with the descriptor.
  void *Profile;
  uint64_t RandomState;
  int32_t KernelId;
  /// In the list of live threads, or of free descriptors.
  Thread *Next;

  // Other threads poll the rest.

  /// Snapshot, Idle or Parked.
  alignas(CacheLineSize) Word Published;
  /// Set by those who sleep until Published changes.
  uint32_t Sleepers;
  /// How the profiler knows its latest block. Waiters have this line anyway.
  uint32_t ProfiledBlock;
  /// In the list of threads that are not parked.
  Thread *NextActive;
  /// Begun, when idle threads were last looked for.
  uint64_t BegunAtSweep;

  // These stay zero unless the algorithm arbitrates.
  Verdict Fate;
  uint32_t Priority;
  /// A bit for each record, set while the attempt has visibly read it.
  alignas(CacheLineSize) Word *ReadMarks;
  /// A hash table, in which the slots of earlier attempts are free.
  HeldLine *Lines;
};

} // namespace tmdb::abi

#endif
