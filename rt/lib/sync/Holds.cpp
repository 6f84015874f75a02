// Keeps a record of each lock that the transaction has used. It counts what the
// program has asked for, and what has really been done to the lock.
#include "lib/sync/Holds.h"

#include "core/Watch.h"
#include "core/state/Place.h"
#include "core/threads/Wait.h"
#include "lib/sync/CommitSteps.h"
#include "lib/sync/Deferral.h"

#include <algorithm>
#include <errno.h>
#include <string.h>

namespace tmdb {
namespace {

struct Hold {
  /// The lock, in the mode in which the thread really holds it.
  LockUse Use;
  /// How often the transaction has really locked it.
  long Taken = 0;
  /// The commit point has scheduled the deferred unlocks, or found that there
  /// must be none.
  bool IsPrepared = false;
  // A nested cancel restores these four.
  /// How often the program has locked it, less how often it has unlocked it.
  long Change = 0;
  /// The program's read locks that a real write lock stands in for.
  long Readers = 0;
  /// The program has built another lock in its place.
  bool IsReplaced = false;
  /// The step that does the deferred unlocks. It has the sequence number of the
  /// program's last unlock.
  CommitStep Unlocking = {};
  /// The lock's bytes, as the transaction's last real call left them.
  char Bytes[LargestLock] = {};

  long deferredUnlocks() const { return Taken - Change; }
  void noteBytes() { copyRacily(Bytes, Use.Object, Use.Size); }
  bool hasChanged() const { return memcmp(Bytes, Use.Object, Use.Size) != 0; }
  /// Whether the transaction may have constructed this lock, or put something
  /// else in its memory.
  bool mayHaveBeenWritten(const Thread &T) const {
    return hasPlainWrite(T, Use.Object, Use.Size) ||
           isInNewMemory(T, Use.Object);
  }
  /// Whether the block has destroyed the lock. Destroying a std::mutex calls no
  /// function, so the only sign is that the transaction has overwritten it.
  bool isGone(const Thread &T) const {
    return IsReplaced || (hasChanged() && mayHaveBeenWritten(T));
  }
  void unlock(long Times) const {
    while (Times-- > 0)
      Use.Unlock(Use.Object);
  }
};

Hold &holdOf(const Action &Entry) {
  return *std::bit_cast<Hold *>(Entry.Details[0]);
}

void settle(const Action &Entry) {
  Hold &Own = holdOf(Entry);
  performCommitSteps(currentThread());
  if (!Own.IsPrepared && !Own.isGone(currentThread()))
    Own.unlock(Own.deferredUnlocks());
  free(&Own);
}

void performUnlocks(void *Record) {
  Hold &Own = *static_cast<Hold *>(Record);
  Own.unlock(Own.deferredUnlocks());
}

/// Releases what the attempt has really locked. The rollback has already
/// restored all that was written under the lock.
void undo(const Action &Entry) {
  Thread &T = currentThread();
  Hold &Own = holdOf(Entry);
  // After a nested cancel, keep the lock until the transaction ends. The
  // decision to cancel may depend on what the lock guards, which must stay
  // unchanged.
  if (T.LastAbort.Attempt != T.attemptId() && !Own.mayHaveBeenWritten(T))
    return postpone(T, Entry);
  // Do not unlock a lock in new memory whose bytes have changed. The block may
  // have reused that memory without barriers, so the rollback has not restored
  // it.
  if (!Own.hasChanged() || !isInNewMemory(T, Own.Use.Object))
    Own.unlock(Own.Taken);
  free(&Own);
}

void prepare(Thread &T, bool Commits);
constexpr Participant Locks = {Stage::Locks, prepare, settle};

/// The program may expect to hold a read lock for which a write lock stands in.
/// A write lock cannot be turned into a read lock without releasing it, so such
/// a block must run again without deferring.
void prepare(Thread &T, bool) {
  forEachRecord<Hold>(T, Locks, [&](const Hold &Each) {
    if (Each.Readers && !Each.isGone(T))
      retryWithoutDeferring(T, reasons::LockMode);
  });
  // Decide now which locks are gone. Once the first step has been performed,
  // other threads can reach a new lock and change its bytes.
  forEachRecord<Hold>(T, Locks, [&](Hold &Each) {
    if (!Each.isGone(T))
      scheduleCommitStep(T, Each.Unlocking, performUnlocks, &Each);
    Each.IsPrepared = true;
  });
}

Hold &holdFor(Thread &T, const LockUse &Use) {
  Hold *Own = findRecord<Hold>(T, Locks, Use.Object);
  if (Own && !Own->isGone(T))
    return *Own;
  if (Own)
    setUndoably(Own->IsReplaced, true);
  reserve(T, Locks, Use.Object, Use.Size);
  // Code outside blocks may change what the lock guards, and that does not wake
  // a block that sleeps in tmdb_retry.
  noteUnwatchableRead(T);
  Hold &New = addRecord(T, Locks, undo, Use.Object, Hold{Use});
  New.noteBytes();
  return New;
}

/// The latest transaction that asked for a write lock after a read lock on the
/// same object. Its later attempts take write locks in place of read locks, if
/// they can.
constinit thread_local uint64_t UpgradingTransaction = 0;

/// The latest attempt in which a try has failed, and how many tries have failed
/// in it.
constinit thread_local AttemptId Trying = {};
constinit thread_local uint64_t FailedTries = 0;

int performNow(const LockRequest &Request) {
  if (Request.Waits == LockRequest::Try)
    return Request.TryLock();
  return Request.Lock(Request.Waits == LockRequest::Timed ? &Request.Until
                                                          : nullptr);
}

/// How many microseconds an attempt may wait, or how many of its tries may
/// fail, before it backs off. This doubles with each retry. So a block that can
/// do without the lock finishes in the end, and each rollback until then lets
/// the lock's holder make progress.
uint64_t waitBudget(const Thread &T, uint32_t MostDoublings) {
  constexpr uint64_t First = 16;
  return First << std::min(T.Retries, MostDoublings);
}

/// Waits for the lock for a limited time, inside the attempt. Returns EBUSY if
/// that time has passed but the request's own deadline has not.
int waitAWhile(const Thread &T, const LockRequest &Request) {
  constexpr long Billion = 1'000'000'000;
  const bool IsTimed = Request.Waits == LockRequest::Timed;
  Deadline Soon = {IsTimed ? Request.Until.Clock : CLOCK_MONOTONIC, {}};
  if (clock_gettime(Soon.Clock, &Soon.Time))
    return EINVAL;
  const auto Microseconds = static_cast<long>(waitBudget(T, IsTimed ? 36 : 6));
  const long Nanoseconds = Soon.Time.tv_nsec + Microseconds * 1000;
  Soon.Time = {Soon.Time.tv_sec + Nanoseconds / Billion, Nanoseconds % Billion};
  const timespec &Last = Request.Until.Time;
  if (IsTimed && std::pair(Last.tv_sec, Last.tv_nsec) <=
                     std::pair(Soon.Time.tv_sec, Soon.Time.tv_nsec))
    return Request.Lock(&Request.Until);
  const int Error = Request.Lock(&Soon);
  return Error == ETIMEDOUT ? EBUSY : Error;
}

[[noreturn]] void stopSelfDeadlock(const Thread &T, const void *Object) {
  fatal("the block at %s would wait for ever for the lock at %p, which its own "
        "thread holds",
        Place(T.Outermost.Source).Text, Object);
}

/// The result of a request that cannot succeed because of a lock that this
/// thread holds.
int refuse(const Thread &T, const LockRequest &Request) {
  if (Request.Waits == LockRequest::Forever)
    stopSelfDeadlock(T, Request.Object);
  return Request.Waits == LockRequest::Try ? EBUSY : ETIMEDOUT;
}

/// Really takes the lock, fails as the request allows, or backs off.
int acquire(Thread &T, const LockRequest &Request) {
  if (isIrrevocable(T))
    return performNow(Request);
  int Error = Request.TryLock();
  if (Error != EBUSY)
    return Error;
  if (Request.Waits == LockRequest::Try) {
    // The program may be trying in a loop, so roll back after many failures.
    if (std::exchange(Trying, T.attemptId()) != T.attemptId())
      FailedTries = 0;
    if (++FailedTries > waitBudget(T, 36))
      backOff(T);
    return EBUSY;
  }
  if (const int Answer = Request.ResultForOwner();
      Answer != LockRequest::NotTheOwner)
    return Answer ? Answer : refuse(T, Request);
  // A thread that only tries could starve behind those that sleep on the lock.
  constexpr uint32_t RetriesBeforeSleeping = 8;
  if (Request.Waits == LockRequest::Timed ||
      (T.Retries >= RetriesBeforeSleeping && !IsControlled))
    Error = waitAWhile(T, Request);
  if (Error == EBUSY)
    backOff(T);
  return Error;
}

/// For a lock that the program has unlocked, and the transaction still holds.
int retake(Thread &T, Hold &Own, const LockRequest &Request) {
  if (!Request.IsShared && (Own.Use.IsShared ? Own.Change > 0 : Own.Readers))
    return refuse(T, Request);
  if (Request.IsShared == Own.Use.IsShared) {
    setUndoably(Own.Change, Own.Change + 1);
    return 0;
  }
  // The mode changes. A read lock from before the block cannot be exchanged for
  // a write lock undoably, since a rollback might not get it back. In that
  // case, or if the block may not retry with a write lock, use the real lock.
  if (isIrrevocable(T) || mustNotDefer(T) ||
      (Own.Use.IsShared && Own.Change < 0)) {
    stopDeferring(reasons::LockMode);
    return performNow(Request);
  }
  if (!Request.IsShared) {
    // If this transaction is upgrading already, then this attempt tried for a
    // write lock at the start, and another thread was in the way.
    const bool HasTried =
        std::exchange(UpgradingTransaction, transactionNumber(T)) ==
        transactionNumber(T);
    if (HasTried && Request.Waits == LockRequest::Try)
      return EBUSY;
    if (HasTried && Request.Waits == LockRequest::Timed &&
        waitAWhile(T, Request) == ETIMEDOUT)
      return ETIMEDOUT;
    backOff(T);
  }
  setUndoably(Own.Readers, Own.Readers + 1);
  return 0;
}

/// Whether the caller may use the lock as plain code would.
bool needsNoHold(Thread &T, const LockUse &Use) {
  if (!canUndo(T))
    return true;
  if (!isInBlocksFrames(T, Use.Object))
    return false;
  savePrivate(Use.Object, Use.Size);
  return true;
}

} // namespace

int takeLock(const LockRequest &Request) {
  Thread &T = currentThread();
  notePolling(T);
  if (needsNoHold(T, Request))
    return performNow(Request);
  Hold &Own = holdFor(T, Request);
  if (Own.deferredUnlocks())
    return retake(T, Own, Request);

  if (Request.IsShared && UpgradingTransaction == transactionNumber(T) &&
      !isIrrevocable(T) && !mustNotDefer(T) && !Request.TryExclusively()) {
    Own.Use = {Request.Object, Request.Size, false, Request.UnlockExclusive};
    setUndoably(Own.Readers, 1);
  } else if (const int Error = acquire(T, Request)) {
    return Error;
  } else {
    Own.Use = Request;
    setUndoably(Own.Change, Own.Change + 1);
  }
  ++Own.Taken;
  Own.noteBytes();
  return 0;
}

void releaseLock(const LockUse &Use) {
  Thread &T = currentThread();
  if (needsNoHold(T, Use))
    return Use.Unlock(Use.Object);
  Hold &Own = holdFor(T, Use);
  setUndoably(Own.Unlocking.Sequence, nextSequenceNumber());
  if (Own.Readers)
    return setUndoably(Own.Readers, Own.Readers - 1);
  if (!Own.Taken)
    Own.Use = Use;
  setUndoably(Own.Change, Own.Change - 1);
}

long countDeferredUnlocks(const void *Object) {
  Thread &T = currentThread();
  const Hold *Own = findRecord<Hold>(T, Locks, Object);
  return Own && !Own->isGone(T) ? Own->deferredUnlocks() : 0;
}

} // namespace tmdb
