// The books on the locks that a transaction has used.
#include "lib/sync/Holds.h"

#include "core/Watch.h"
#include "core/state/Place.h"
#include "core/threads/Wait.h"
#include "lib/sync/Handover.h"
#include "lib/sync/Outside.h"

#include <algorithm>
#include <errno.h>
#include <string.h>

namespace tmdb {
namespace {

struct Hold {
  /// The mode in which the thread really holds it.
  LockUse Use;
  /// How often the transaction has really locked it.
  long Taken = 0;
  /// If so, the commit point has seen to its unlocks.
  bool IsPrepared = false;
  // A nested cancel restores these four.
  /// The program's locks less its unlocks.
  long Change = 0;
  /// The program's read locks that a real write lock stands in for.
  long Readers = 0;
  /// The program has built another lock in its place.
  bool IsReplaced = false;
  /// Its moment is the program's last unlock.
  Handover Unlocking = {};
  /// The lock as the transaction's last call left it.
  char Bytes[LargestLock] = {};

  long deferredUnlocks() const { return Taken - Change; }
  void noteBytes() { copyRacily(Bytes, Use.Object, Use.Size); }
  bool hasChanged() const { return memcmp(Bytes, Use.Object, Use.Size) != 0; }
  /// Whether the transaction may have built the lock, or built over it.
  bool isOwnWork(const Thread &T) const {
    return hasPlainWrite(T, Use.Object, Use.Size) ||
           isInNewMemory(T, Use.Object);
  }
  /// Nothing tells of the end of a std::mutex, so its memory must.
  bool isGone(const Thread &T) const {
    return IsReplaced || (hasChanged() && isOwnWork(T));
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
  performHandovers(currentThread());
  if (!Own.IsPrepared && !Own.isGone(currentThread()))
    Own.unlock(Own.deferredUnlocks());
  free(&Own);
}

void handOver(void *Record) {
  Hold &Own = *static_cast<Hold *>(Record);
  Own.unlock(Own.deferredUnlocks());
}

/// All that was written under the lock has been restored by now.
void undo(const Action &Entry) {
  Thread &T = currentThread();
  Hold &Own = holdOf(Entry);
  // What led to a nested cancel must stay true, so the lock stays too.
  if (T.LastAbort.Attempt != T.attemptId() && !Own.isOwnWork(T))
    return postpone(T, Entry);
  // New memory may have been reused without barriers.
  if (!Own.hasChanged() || !isInNewMemory(T, Own.Use.Object))
    Own.unlock(Own.Taken);
  free(&Own);
}

void prepare(Thread &T, bool Commits);
constexpr Participant Locks = {Stage::Locks, prepare, settle};

/// A write lock cannot become a read lock without a gap.
void prepare(Thread &T, bool) {
  forEachRecord<Hold>(T, Locks, [&](const Hold &Each) {
    if (Each.Readers && !Each.isGone(T))
      retryWithoutDeferring(T);
  });
  // Once anything is released, other threads may change a new lock's bytes.
  forEachRecord<Hold>(T, Locks, [&](Hold &Each) {
    if (!Each.isGone(T))
      schedule(T, Each.Unlocking, handOver, &Each);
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
  // Code outside blocks changes what the lock guards, and wakes nobody.
  noteUnwatchableRead(T);
  Hold &New = addRecord(T, Locks, undo, Use.Object, Hold{Use});
  New.noteBytes();
  return New;
}

/// The latest transaction that wanted to write under a lock that it had read
/// under. Its next attempts take write locks in place of read locks, if they
/// can.
constinit thread_local uint64_t UpgradingTransaction = 0;

/// The latest attempt in which a try failed, and how many did.
constinit thread_local AttemptId Trying = {};
constinit thread_local uint64_t FailedTries = 0;

int performNow(const LockRequest &Request) {
  if (Request.Waits == LockRequest::Try)
    return Request.TryLock();
  return Request.Lock(Request.Waits == LockRequest::Timed ? &Request.Until
                                                          : nullptr);
}

/// Patience grows with each attempt, so that a block which can do without the
/// lock comes to its end, and yet lets the lock's holder by in between.
uint64_t patience(const Thread &T, uint32_t MostDoublings) {
  constexpr uint64_t First = 16;
  return First << std::min(T.Retries, MostDoublings);
}

/// Waits inside the attempt. Returns EBUSY if the request has time left.
int waitAWhile(const Thread &T, const LockRequest &Request) {
  constexpr long Billion = 1'000'000'000;
  const bool IsTimed = Request.Waits == LockRequest::Timed;
  Deadline Soon = {IsTimed ? Request.Until.Clock : CLOCK_MONOTONIC, {}};
  if (clock_gettime(Soon.Clock, &Soon.Time))
    return EINVAL;
  const auto Microseconds = static_cast<long>(patience(T, IsTimed ? 36 : 6));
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

/// For a request that the thread's own hold keeps from succeeding.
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
    // The program may be spinning.
    if (std::exchange(Trying, T.attemptId()) != T.attemptId())
      FailedTries = 0;
    if (++FailedTries > patience(T, 36))
      backOff(T);
    return EBUSY;
  }
  if (const int Answer = Request.AnswerToOwner();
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
  // Neither can a lock from before the block be given up and got back.
  if (isIrrevocable(T) || mustNotDefer(T) ||
      (Own.Use.IsShared && Own.Change < 0)) {
    stopDeferring();
    return performNow(Request);
  }
  if (!Request.IsShared) {
    // If so, another thread was in the way when this attempt tried to write.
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
  setUndoably(Own.Unlocking.When, nextMoment());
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
