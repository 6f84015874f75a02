// A thread's descriptor: all that the core knows of its latest transaction,
// until the next one begins. Compiled code knows only the FastPath at its
// start, and other processes only the fields that a published list names.
#ifndef TMDB_RT_CORE_STATE_DESCRIPTOR_H
#define TMDB_RT_CORE_STATE_DESCRIPTOR_H

#include "platform/Atomic.h"
#include "platform/Processor.h"
#include "tmdb/abi/EntryPoints.h"
#include "tmdb/abi/Outcomes.h"

#include <assert.h>
#include <span>

namespace tmdb {

using namespace abi;

// What a thread publishes in place of a snapshot. Each is above every time.
/// Its attempt is certain to commit, but may still hold locks, or wait for
/// readers.
inline constexpr Word PastChecking = ~Word{2};
/// It does not speculate.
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

  Entry &operator[](size_t Index) const { return Storage.Begin[Index]; }
};

template <typename Entry> std::span<Entry> entries(const Log<Entry> &Entries) {
  return {Entries.Storage.Begin, Entries.Size};
}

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

/// A block that can be rolled back: the outermost, or one with BlockMayCancel.
struct Scope {
  Checkpoint Resume;
  const Block *Source;
  /// The sizes of the logs when it began.
  size_t UndoMark;
  size_t ActionMark;
  size_t BufferMark;
  size_t NewMemoryMark;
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

struct Thread;

/// Tells one of a thread's attempts from the others.
struct AttemptId {
  uint64_t Begun = 0;
  uint32_t Retries = 0;

  bool operator==(const AttemptId &) const = default;
};

/// An access that found another transaction in its way.
struct Conflict {
  ConflictType Type;
  Access Where;
  const Site *Source;
  /// Null if it has committed.
  Thread *Other;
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
  const Thread *Other = nullptr;
  /// The conflict was found by checking earlier reads.
  bool ByValidation = false;
  /// The abort itself fills in these two.
  uint32_t OtherNumber = 0;
  AttemptId Attempt = {};
};

/// The access that an attempt in emulated hardware gave way to. Real hardware
/// would not tell, so no algorithm may use it.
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
  Atomic<Word> Line;
  /// The attempt's number times PerAttempt, plus its uses of the line.
  Atomic<Word> Stamp;
};

/// Settles the race between an attempt's commit and those who would abort it.
/// The two words change together.
struct alignas(2 * sizeof(Word)) Verdict {
  static constexpr Word Open = 0;
  static constexpr Word Decided = 1;

  /// One of those, or the aborter's descriptor plus a ConflictType. In
  /// emulated hardware, the aborter is its number times CacheLineSize.
  Atomic<Word> State;
  /// While open, the attempt's number; after an abort, the contested Access.
  Atomic<Word> Detail;

  // For a copy.
  Word aborter() const { return State.own() - State.own() % CacheLineSize; }
  ConflictType type() const {
    return ConflictType(State.own() % CacheLineSize);
  }
};

struct WaitRecord {
  WaitKind Kind;
  /// For a lock.
  Access Where;
  const Thread *Other;
};

/// A bit for each tool.
using ToolSet = uint16_t;
inline constexpr size_t MostTools = 16;

/// Which code runs an attempt's barriers and its commit.
enum class Path : uint8_t {
  /// The default algorithm's, with no look at anything else.
  Default,
  /// The same for an attempt that runs solo, without barriers.
  Solo,
  /// It serves any mode and algorithm, and is the only one with all events.
  General,
  /// Solo, with barriers that only log.
  SoloLogged,
  /// As Default, but it shows its writes; see Waivers.h.
  Waived,
};

inline bool isSolo(Path Taken) { return static_cast<uint8_t>(Taken) & 1; }

/// Descriptors are reused and never unmapped, so a stale pointer to one is safe
/// to follow. LockWord is the descriptor's address with OrecLocked set.
struct Thread {
  FastPath Fast;
  /// The time at which all reads are known to be valid.
  Word Snapshot;
  /// No zombie of a commit at or before this time is left.
  Word Quiesced;
  /// The shared clock or, with sticky reads, OwnClock.
  Atomic<Word> *Clock;
  /// With sticky reads: its slot's bit, or SlotlessReaders. Otherwise 0.
  Sampled<Word> ReaderBit;
  /// Its number in a record's WriterField.
  Word WriterMark;
  /// The bits of a record that concern others: their marks, and Unsettled.
  Word ForeignMarks;
  /// The marks in the records that the attempt has locked. Unsettled may also
  /// come from what the thread has read, and stays until it has waited.
  Word Displaced;

  /// These end at Fast.ReadNext and Fast.UndoNext. An undo entry of size 0 was
  /// undone by a nested cancel, and remains to name its lock.
  Buffer<Access> Reads;
  Buffer<UndoEntry> Undo;
  /// Those below Outermost.ActionMark belong to commits that are running them.
  Log<Action> Actions;

  /// The number of open blocks. It is 1 between attempts, and until the runtime
  /// has finished with the transaction.
  uint32_t Depth;
  // These three come from the attempt's Plan.
  RunMode Mode;
  Path PathTaken;
  bool RunsPlain;
  bool InUndoAction;
  /// These two are neighbours, so that one store starts a transaction.
  Status State;
  /// The latest transaction is Number.(Begun - 1).Retries.
  uint32_t Retries;
  Sampled<uint32_t> Number;
  // So do these three. They are zero unless a tool is on.
  ToolSet Audience;
  bool ShowsReads, ShowsWrites;
  Sampled<uint64_t> Begun;

  Scope Outermost;
  void *Context;
  Body Instrumented;
  Body Plain;
  Counters Counts;
  /// See tryLockAlone.
  Atomic<bool> IsLockingAlone;
  /// The logs are too large to keep for a thread that may now go idle.
  bool HasLargeLogs;
  /// Whoever sets it also nulls the limits and chooses the general path.
  Atomic<bool> AbortRequested;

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
  /// See Favour.h.
  Sampled<uint64_t> BegunWhenFavoured;

  /// Used by the algorithms that write back, whose undo log names no locks.
  HashedLog<BufferedWrite> Buffered;
  Log<HeldLock> Locks;
  HashedLog<Allocation> NewMemory;
  uint32_t NewMemoryLevels;

  /// Numbers the arbitrated attempts of the descriptor, from 1.
  Word ArbitratedAttempts;
  bool ReadsVisibly;
  /// If Mode is Speculative, the attempt runs in emulated hardware.
  bool InHardware;
  uint32_t LinesRead;
  uint32_t LinesWritten;

  AbortRecord LastAbort;
  /// Valid while LastAbort is a HardwareConflict.
  LineRequest WinningRequest;
  WaitRecord Waiting;
  /// The time that the latest commit took, even if it then aborted.
  Word TakenTime;
  /// The time that the latest rollback gave the records it released, or 0.
  Word AbandonedAt;
  /// Begun, and the time in microseconds, when large logs were last freed.
  uint64_t BegunAtShrinking;
  uint64_t TimeOfShrinking;
  uint64_t RandomState;
  int32_t KernelId;
  /// In the list of live threads, or of free descriptors.
  Thread *Next;
  /// A word for each tool, which passes to the next thread with the descriptor.
  mutable Atomic<void *> ToolData[MostTools];

  // Other threads poll the rest.

  /// Snapshot, Idle or Parked.
  alignas(CacheLineSize) Atomic<Word> Published;
  /// With sticky reads, a writer that displaces the thread advances this.
  Atomic<Word> OwnClock;
  /// Set by those who sleep until Published changes.
  mutable Atomic<uint32_t> Sleepers;
  /// In the list of threads that are not parked.
  Atomic<Thread *> NextActive;
  /// Begun, when idle threads were last looked for.
  uint64_t BegunAtSweep;

  // These stay zero unless the algorithm arbitrates.
  Verdict AttemptVerdict;
  Sampled<uint32_t> Priority;
  /// A bit for each record, set while the attempt has visibly read it.
  alignas(CacheLineSize) Atomic<Atomic<Word> *> ReadMarks;
  /// A hash table, in which the slots of earlier attempts are free.
  HeldLine *Lines;

  AttemptId attemptId() const { return {Begun, Retries}; }
};

} // namespace tmdb

#endif
