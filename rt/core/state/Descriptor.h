// The state of the core, on which all its other folders build:
// - This file has the descriptor, `Thread`. Each thread that has run a block
//   owns one, which describes its latest transaction until the next one begins.
//   By convention, `T` is the calling thread's own descriptor.
// - Transaction.h finds that descriptor, and answers questions about it.
// - Orecs.h has the ownership records, which show who uses which words.
// - Conditions.h has the flags that decide, for the whole process, how attempts
//   run.
// - Memory.h loads and stores the program's memory on behalf of barriers.
//
// The types that the descriptor contains come first in this file: logs and
// their entries, then the records of conflicts and aborts. `Thread` is last.
//
// The owning thread writes nearly all of the descriptor; the fields that other
// threads write are at its end. The layout is private to the runtime. Compiled
// code knows only the FastPath at its start, and other processes know only the
// fields that Fields.def lists.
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

// The values that Thread::Published can hold in place of a snapshot. Each is
// above every time, so a thread that waits for some time is also satisfied by
// any of these.
/// The thread's attempt is certain to commit, so it will not check its reads
/// again. It may still hold locks, or wait for the readers that it has
/// displaced.
inline constexpr Word PastChecking = ~Word{2};
/// The thread is not in a speculative attempt.
inline constexpr Word Idle = ~Word{1};
/// The thread is idle, and also off ActiveThreads, the list that committers
/// walk.
inline constexpr Word Parked = ~Word{0};

/// The storage of a log. Growing may move it. It is null until first needed.
template <typename Entry> struct Buffer {
  Entry *Begin;
  Entry *End;
};

/// A growing array, whose first Size entries are in use; see logs/Buffers.h.
template <typename Entry> struct Log {
  Buffer<Entry> Storage;
  size_t Size;

  Entry &operator[](size_t Index) const { return Storage.Begin[Index]; }
};

template <typename Entry> std::span<Entry> entries(const Log<Entry> &Entries) {
  return {Entries.Storage.Begin, Entries.Size};
}

/// A log whose entries can be found by their Key; see logs/HashedLog.h. The
/// entries of each bucket form a chain from the newest to the oldest. A bucket,
/// and an entry's Older, holds one more than the index of the next entry in the
/// chain, or 0 at the end.
template <typename Entry> struct HashedLog {
  Log<Entry> Entries;
  Buffer<uint32_t> Buckets;
};

/// An entry of the write buffer: bytes of one word that will be stored at the
/// commit. A later entry for the same word replaces an earlier one.
struct BufferedWrite {
  /// The word's address, divided by its size.
  Word Key = 0;
  Word Value = 0;
  /// Has all eight bits set for each byte of Value that was written.
  Word Mask = 0;
  const Site *Source = nullptr;
  uint32_t Older = 0;
};

/// Memory that the attempt allocated, which is written in place even when other
/// writes are buffered. Key names a range of addresses; see addNewMemory.
struct Allocation {
  Word Key = 0;
  Word Begin = 0;
  Word Size = 0;
  uint32_t Older = 0;
};

/// A record that an attempt has locked, and the time that the record held
/// before.
struct HeldLock {
  Access Where;
  Word OldTime;
};

/// An open block that can be rolled back: the outermost one, or a nested one
/// with BlockMayCancel. Other nested blocks get no Scope.
struct Scope {
  /// The registers of the block's caller, to which a rollback jumps.
  Checkpoint Resume;
  const Block *Source;
  /// The sizes of the logs when the block began. A rollback goes back to these.
  size_t UndoMark;
  size_t ActionMark;
  size_t BufferMark;
  size_t NewMemoryMark;
  /// The number of open blocks around this one.
  uint32_t OuterDepth;
  /// errno as the block began. A rollback must restore it from here, since libm
  /// sets it with no barrier.
  int32_t Errno;
};

/// Work that waits for the outcome of a transaction, such as freeing memory.
/// Any handler may be null. A rollback calls OnUndo. A commit calls the
/// OnSettle of every action, then every OnFinal, and then every OnCommit.
struct Action {
  using Handler = void (*)(const Action &);

  Handler OnUndo = nullptr;
  Handler OnCommit = nullptr;
  /// Runs once nothing can undo the action. That is at the commit, or earlier
  /// if the transaction becomes irrevocable.
  Handler OnFinal = nullptr;
  /// Runs at the same point as OnFinal, but first. It releases things that
  /// other threads may be waiting for, so it must neither wait nor run the
  /// program's code.
  Handler OnSettle = nullptr;
  /// Object and Details are the handlers' arguments.
  void *Object = nullptr;
  Word Details[2] = {};
  /// The size of the undo log when the action was added, so that a rollback can
  /// undo stores and actions in the reverse of their order.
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
  /// The other transaction's thread, or null if that transaction has committed.
  Thread *Other;
};

/// Why an attempt aborted.
struct AbortRecord {
  AbortCause Cause = {};
  /// The type names the later access first. For ByOther, that is the other
  /// thread's access, and for the other causes it is this thread's.
  ConflictType Type = ConflictType::None;
  /// The contested bytes, or 0.
  Access Where = 0;
  /// The operation that noticed the conflict, or null if the commit did.
  const Site *Source = nullptr;
  /// The other party's thread, or null if that is unknown.
  const Thread *Other = nullptr;
  /// The conflict was found by checking earlier reads.
  bool ByValidation = false;
  /// Callers of retry leave these two out; abortAttempt fills them in.
  uint32_t OtherNumber = 0;
  AttemptId Attempt = {};
};

/// The other thread's access that took a cache line from an attempt in emulated
/// hardware. Real hardware would not reveal it, so only tools may use it.
struct LineRequest {
  Access Where;
  /// The number of the thread that made the access.
  uint32_t Thread;
  bool Writes;
};

/// An entry in the table of the cache lines that an attempt in emulated
/// hardware holds.
struct HeldLine {
  static constexpr Word Read = 1;
  static constexpr Word Written = 2;
  static constexpr Word PerAttempt = 4;

  /// The address, divided by CacheLineSize.
  Atomic<Word> Line;
  /// The attempt's number times PerAttempt, plus the bits Read and Written. An
  /// entry with an earlier attempt's number is free.
  Atomic<Word> Stamp;
};

/// Decides the race between an attempt's commit and other threads that want to
/// abort it; see algorithms/Arbitration.h. Each side tries to replace the open
/// verdict with its own, in one atomic operation on both words, and only the
/// first succeeds.
struct alignas(2 * sizeof(Word)) Verdict {
  /// The attempt may still commit, and may still be aborted.
  static constexpr Word Open = 0;
  /// The attempt's own thread has closed the verdict, as it committed or ended.
  static constexpr Word Decided = 1;

  /// Open or Decided. If another thread has aborted the attempt, it is instead
  /// the address of that thread's descriptor plus a ConflictType. In emulated
  /// hardware, that thread's number times CacheLineSize replaces the address.
  Atomic<Word> State;
  /// While the verdict is open, this is the attempt's number, so that a slow
  /// thread cannot abort a later attempt by mistake. After an abort by another
  /// thread, it is the contested Access.
  Atomic<Word> Detail;

  // These two decode State without synchronization, so call them on a copy.
  Word aborter() const { return State.own() - State.own() % CacheLineSize; }
  ConflictType type() const {
    return ConflictType(State.own() % CacheLineSize);
  }
};

/// What a thread is waiting for, so that tools can show it.
struct WaitRecord {
  WaitKind Kind;
  /// The contested access, if Kind is Lock.
  Access Where;
  const Thread *Other;
};

/// A bit for each tool.
using ToolSet = uint16_t;
inline constexpr size_t MostTools = 16;

/// Which code runs an attempt's barriers and its commit. General can run any
/// attempt. The others are shortcuts, which leave out the tests and events that
/// their kind of attempt does not need. The solo paths have odd numbers, which
/// isSolo relies on.
enum class Path : uint8_t {
  /// A speculative attempt with the default algorithm, while no tool is on.
  Default,
  /// A solo attempt without barriers.
  Solo,
  /// Any mode and algorithm. This is the only path that sends all events.
  General,
  /// A solo attempt whose barriers only log, as when its block may cancel.
  SoloLogged,
  /// As Default, but a tool hears of each write; see events/Waivers.h.
  Waived,
};

inline bool isSolo(Path Taken) { return static_cast<uint8_t>(Taken) & 1; }

/// A thread's descriptor. Descriptors are reused and never unmapped, so a stale
/// pointer to one is safe to follow. The fields that every block uses come
/// first, and those that other threads poll have cache lines of their own at
/// the end.
struct Thread {
  /// What inline barriers use. Its LockWord is the descriptor's address with
  /// OrecLocked set.
  FastPath Fast;
  /// The time on Clock at which all the attempt's reads are known to be valid.
  Word Snapshot;
  /// The latest commit time for which the thread has finished quiescence: no
  /// attempt that a commit up to then doomed is still running.
  Word Quiesced;
  /// Points to the shared clock or, with sticky reads, to OwnClock.
  Atomic<Word> *Clock;
  /// The mark that the thread leaves in the records that it reads: the bit of
  /// its slot, or SlotlessReaders. It is 0 unless reads are sticky, as are the
  /// next three fields; see algorithms/Sticky.h.
  Sampled<Word> ReaderBit;
  /// What the thread leaves in the WriterField of a record that it has written,
  /// or 0 if it has no slot.
  Word WriterMark;
  /// A mask for the bits of a record that oblige this thread to deal with
  /// others when it commits: their marks, and Unsettled.
  Word ForeignMarks;
  /// The union of the records that the attempt has locked, as they were before.
  /// So it has the marks of all the readers that the attempt has displaced.
  /// Unsettled is also set here when the thread reads a record that has it, and
  /// stays set until the thread has waited.
  Word Displaced;

  /// The storage of the read log and the undo log, whose entries end at
  /// Fast.ReadNext and Fast.UndoNext. An undo entry of size 0 restores nothing,
  /// as after a nested cancel. It remains so that its record gets unlocked.
  Buffer<Access> Reads;
  Buffer<UndoEntry> Undo;
  /// The transaction's actions begin at Outermost.ActionMark. Any below that
  /// mark belong to an earlier commit, one of whose handlers began this
  /// transaction.
  Log<Action> Actions;

  /// The number of open blocks, or 0 outside transactions. It is 1 between
  /// attempts, and until the runtime has finished with the transaction.
  uint32_t Depth;
  // The attempt's plan sets these three; see Plan.h.
  RunMode Mode;
  Path PathTaken;
  /// The outermost block runs its body without barriers.
  bool RunsPlain;
  /// A rollback is calling the OnUndo handlers.
  bool InUndoAction;
  /// State and Retries are neighbours, so that one store sets both as a
  /// transaction starts.
  Status State;
  /// How many attempts of this transaction came before the current one. Users
  /// see the attempt's ID as Number.(Begun - 1).Retries.
  uint32_t Retries;
  /// The thread's number, from 1.
  Sampled<uint32_t> Number;
  /// The tools that hear the attempt's events. The plan sets this and the next
  /// two, which are all zero unless a tool is on.
  ToolSet Audience;
  /// Whether barriers send events for each read, and for each write.
  bool ShowsReads, ShowsWrites;
  /// How many transactions the thread has begun, including the current one.
  Sampled<uint64_t> Begun;

  Scope Outermost;
  /// The outermost block's argument and its two bodies, kept for later
  /// attempts.
  void *Context;
  Body Instrumented;
  Body Plain;
  Counters Counts;
  /// Set while the thread may be taking the serial lock with a plain store; see
  /// tryLockAlone.
  Atomic<bool> IsLockingAlone;
  /// The logs are too large to keep for a thread that may now go idle.
  bool HasLargeLogs;
  /// A tool wants the attempt to abort at its next barrier or its commit.
  /// Whoever sets this must also set Fast's limits to null and choose the
  /// general path, since the shortcuts do not look at it.
  Atomic<bool> AbortRequested;

  /// The open nested blocks that may cancel, from the outermost inwards.
  Log<Scope> Nested;
  /// How many of the open blocks, counted from the outermost, contain an
  /// irrevocable operation and so cannot be undone.
  uint32_t IrrevocableDepth;
  /// For messages: the site of the latest such operation. If that is null,
  /// IrrevocableBlock is the block that became irrevocable.
  const Site *IrrevocableSite;
  const Block *IrrevocableBlock;

  /// Work that undo actions have put off until the rollback is over, because it
  /// may run transactions.
  Log<Action> Postponed;
  /// How many attempts in a row ended in a conflict. Valid if Retries is not 0.
  uint32_t Conflicts;
  /// Begun, when the thread last took the favour; see algorithms/Favour.h.
  Sampled<uint64_t> BegunWhenFavoured;

  /// Only the algorithms that write back use these four; see
  /// logs/WriteBuffer.h. They list their locks in Locks, since most of their
  /// writes have no undo entry.
  HashedLog<BufferedWrite> Buffered;
  Log<HeldLock> Locks;
  HashedLog<Allocation> NewMemory;
  /// A bit for each size of cell that NewMemory has entries for.
  uint32_t NewMemoryLevels;

  /// How many verdicts the descriptor has opened. This is also the number of
  /// the attempt in AttemptVerdict.
  Word ArbitratedAttempts;
  /// Writers can see the attempt's reads, in ReadMarks or Lines, so it need not
  /// validate them.
  bool ReadsVisibly;
  /// If Mode is Speculative, the attempt runs in emulated hardware.
  bool InHardware;
  /// How many cache lines such an attempt has read and written.
  uint32_t LinesRead;
  uint32_t LinesWritten;

  AbortRecord LastAbort;
  /// Valid while LastAbort's cause is HardwareConflict.
  LineRequest WinningRequest;
  WaitRecord Waiting;
  /// The time that the latest commit took, even if it then aborted.
  Word TakenTime;
  /// The time that the latest rollback gave the records it released, or 0.
  Word AbandonedAt;
  /// Begun, and the time in microseconds, when large logs were last freed.
  uint64_t BegunAtShrinking;
  uint64_t TimeOfShrinking;
  /// For the random pause after an abort.
  uint64_t RandomState;
  int32_t KernelId;
  /// The next descriptor in the list of live threads, or in that of free ones.
  Thread *Next;
  /// A word for each tool, which passes to the next thread with the descriptor.
  mutable Atomic<void *> ToolData[MostTools];

  // Other threads poll the rest.

  /// The attempt's Snapshot, or else PastChecking, Idle or Parked; see
  /// threads/Quiescence.h. Another thread may change Idle to Parked.
  alignas(CacheLineSize) Atomic<Word> Published;
  /// With sticky reads, a writer adds one to this to tell the thread that it
  /// has wiped one of the thread's marks.
  Atomic<Word> OwnClock;
  /// A futex, which other threads set to 1 before they sleep until this thread
  /// publishes progress or releases its locks.
  mutable Atomic<uint32_t> Sleepers;
  /// The next thread in ActiveThreads. ActiveMutex guards changes.
  Atomic<Thread *> NextActive;
  /// Begun, as parkIdleThreads last saw it. ActiveMutex guards this.
  uint64_t BegunAtSweep;

  // The rest stay zero unless the algorithm lets threads abort each other; see
  // algorithms/Arbitration.h.
  Verdict AttemptVerdict;
  Sampled<uint32_t> Priority;
  /// A bit for each record, set while the attempt has visibly read it.
  alignas(CacheLineSize) Atomic<Atomic<Word> *> ReadMarks;
  /// The hash table of the cache lines that an attempt in emulated hardware
  /// holds.
  HeldLine *Lines;

  AttemptId attemptId() const { return {Begun, Retries}; }
};

} // namespace tmdb

#endif
