// Atomic loads, stores and additions in transactions.
//
// A block's updates wait in a record until the commit point, where they become
// real atomic operations. The variable's ownership record keeps other blocks
// away, but code outside blocks may change the variable at any time. That
// matters only if the block has *tested* an addition, that is, used its result.
// The commit then does a compare-and-swap from the value that the block saw,
// and runs the block again if that fails.
//
// Such a swap works for one variable only. A block that tests additions to two
// must become irrevocable, since no instruction swaps both, and the first swap
// cannot be undone if it gave up a reference. Two special cases let most
// reference counts avoid the swap:
//
// - A tested subtraction that leaves zero happens at once. So no weak reference
//   can revive an object that the block is destroying.
// - A *drop* is a call such as `release(Object)` that has done nothing but take
//   one off a count. If the count has changed by the commit, the call is made
//   again afterwards, and destroys the object if it then has the last
//   reference.
#include "lib/sync/Atomics.h"

#include "core/Watch.h"
#include "core/events/Events.h"
#include "lib/sync/CommitSteps.h"
#include "lib/sync/Deferral.h"
#include "support/Sanitizers.h"

#include <algorithm>
#include <utility>

using namespace tmdb;

namespace {

using ReleaseFunction = void (*)(void *Object);

/// Runs one real operation on an atomic, between its two events.
template <typename Operation> Word tellingTools(Operation Perform) {
  const Thread &T = currentThread();
  events::BeforeAtomicOperation(T);
  const Word Result = Perform();
  events::AfterAtomicOperation(T);
  return Result;
}

/// One of the program's atomics. Its operations are all sequentially
/// consistent, which satisfies any order that the program may have asked for.
struct Variable {
  void *Address;
  size_t Size;

  template <typename Visitor> Word visit(Visitor Visit) const {
    return tellingTools([&]() -> Word {
      switch (Size) {
      case 1:
        return Visit(*static_cast<Atomic<uint8_t> *>(Address));
      case 2:
        return Visit(*static_cast<Atomic<uint16_t> *>(Address));
      case 4:
        return Visit(*static_cast<Atomic<uint32_t> *>(Address));
      default:
        return Visit(*static_cast<Atomic<uint64_t> *>(Address));
      }
    });
  }
  Word load() const {
    const Word Value = visit([](auto &Real) { return Real.load(SeqCst); });
    announceAcquire(Address);
    return Value;
  }
  void store(Word Value) const {
    announceRelease(Address);
    visit([&](auto &Real) { return Real.exchange(Value, SeqCst); });
  }
  /// Returns the value before.
  Word add(Word Amount) const {
    announceRelease(Address);
    const Word Sum =
        visit([&](auto &Real) { return Real.add(Amount, SeqCst); });
    announceAcquire(Address);
    return Sum - Amount;
  }
  bool replace(Word Old, Word New) const {
    announceRelease(Address);
    return visit([&](auto &Real) { return Real.replace(Old, New, SeqCst); });
  }
  bool isZero(Word Value) const { return !(Value & bitsOf(Size)); }
  void *word() const {
    return std::bit_cast<void *>(addressOf(Address) & -sizeof(Word));
  }
};

/// What the transaction has yet to do to a variable.
struct Update {
  Variable Target;
  // A nested cancel restores the rest.
  /// The total of the additions, since the latest store if there has been one.
  long Sum = 0;
  Word Stored = 0;
  bool HasStored = false;
  /// The value that the first tested addition found.
  Word Seen = 0;
  /// How many additions were tested, and how many of those turned out to be
  /// drops. A drop is taken out of Tests.
  long Tests = 0, Drops = 0;
  /// The call that the drops made.
  ReleaseFunction Release = nullptr;
  void *Released = nullptr;
  /// The sequence numbers of the first operation and of the last. An update
  /// normally happens in the place of its last operation. A pure increase
  /// happens in the place of its first: it may be a new reference, which must
  /// be counted before any later operation gives one up.
  uint64_t FirstSequence = 0;
  CommitStep Applying = {};

  bool changes() const { return Sum || HasStored; }
  bool needsSwap() const { return Tests && changes(); }
  bool isDrop() const { return !Tests && !HasStored && Drops && Sum < 0; }
  bool isIncrease() const { return !Tests && !HasStored && Sum > 0; }
  Word value() const {
    return Sum + (HasStored ? Stored : Tests || Drops ? Seen : Target.load());
  }
  void apply() {
    if (HasStored)
      Target.store(value());
    else if (Sum)
      Target.add(Sum);
    *this = {Target};
  }
  void clear() {
    savePrivate(this, sizeof(*this));
    *this = {Target};
  }
};

Update &updateOf(const Action &Entry) {
  return *std::bit_cast<Update *>(Entry.Details[0]);
}

// Drops that are made again.

/// The transaction that repeats a drop, and the object. That call must not
/// count as a drop again, or it might be put off for ever.
constinit thread_local uint64_t RepeatingTransaction = 0;
constinit thread_local void *RepeatedFor = nullptr;

void repeatDrop(const Action &Entry) {
  const auto Release = std::bit_cast<ReleaseFunction>(Entry.Details[0]);
  for (Word Left = Entry.Details[1]; Left; --Left) {
    RepeatingTransaction = transactionNumber(currentThread()) + 1;
    RepeatedFor = Entry.Object;
    runAtomically(Release, Release, Entry.Object);
  }
}

// The commit point.

void settle(const Action &Entry) {
  performCommitSteps(currentThread());
  Update &Own = updateOf(Entry);
  if (!Own.isDrop()) {
    Own.apply();
  } else if (!Own.Target.replace(Own.Seen, Own.value())) {
    // The count has changed since the block's drops read it. Apply the rest of
    // the sum, and make those calls again after the commit.
    const long Left = std::min(Own.Drops, -Own.Sum);
    Own.Target.add(Own.Sum + Left);
    onCommit(repeatDrop, Own.Released, std::bit_cast<Word>(Own.Release), Left);
  }
  free(&Own);
}

void prepare(Thread &T, bool Commits);
constexpr Participant Atomics = {Stage::Atomics, prepare, settle};

/// An update that overlaps those bytes and that Accepts returns true for, or
/// null.
Update *findUpdate(Thread &T, const Variable &Bytes,
                   FunctionRef<bool(Update &)> Accepts) {
  const Action *Found =
      findAction(T, T.Outermost, Bytes.word(), [&](const Action &Each) {
        if (Each.OnSettle != settle)
          return false;
        const Variable &Other = updateOf(Each).Target;
        return addressOf(Other.Address) <
                   addressOf(Bytes.Address) + Bytes.Size &&
               addressOf(Bytes.Address) <
                   addressOf(Other.Address) + Other.Size &&
               Accepts(updateOf(Each));
      });
  return Found ? &updateOf(*Found) : nullptr;
}

/// Does nothing. It identifies the action whose UndoMark says how much of the
/// undo log cancelOverwrittenUpdates has examined.
void markProgress(const Action &) {}

/// Cancels the deferred updates of variables that the block has since
/// overwritten as ordinary data. The block may destroy a variable and put
/// something else in its place, such as a new count, which the old update must
/// not touch.
void cancelOverwrittenUpdates(Thread &T) {
  static char Key;
  Action *Mark = findAction(T, T.Outermost, &Key, [](const Action &Each) {
    return Each.OnUndo == markProgress;
  });
  // Clearing an update adds to the undo log, which may move the log and its
  // marks. So each search ends before the update that it found is cleared.
  for (Update *Overwritten = nullptr; Mark; Overwritten->clear()) {
    const auto Written = undoLog(T).subspan(Mark->UndoMark);
    if (std::ranges::none_of(Written, [&](const UndoEntry &Entry) {
          return accessSize(Entry.Where) &&
                 (Overwritten = findUpdate(
                      T,
                      {std::bit_cast<void *>(accessAddress(Entry.Where)),
                       accessSize(Entry.Where)},
                      [](Update &Each) {
                        return Each.changes() || Each.Tests || Each.Drops;
                      }));
        }))
      break;
  }
  if (Mark && Mark == &T.Actions[T.Actions.Size - 1] &&
      T.Actions.Size > innermostScope(T).ActionMark)
    Mark->UndoMark = undoLog(T).size();
  else
    logAction(T, {.OnUndo = markProgress, .Object = &Key});
}

/// The update that needs a compare-and-swap, or null. If the commit cannot do
/// with a single one, the block runs again without deferring.
Update *findContested(Thread &T) {
  Update *Contested = nullptr;
  forEachRecord<Update>(T, Atomics, [&](Update &Each) {
    // No other thread can reach what the transaction has made.
    if (!Each.needsSwap() || isInNewMemory(T, Each.Target.Address))
      return;
    if (std::exchange(Contested, &Each))
      retryWithoutDeferring(T, reasons::TwoAtomicResults);
  });
  if (!Contested || Contested->Sum >= 0)
    return Contested;
  // A subtraction may give up a reference, after which another thread may free
  // the object. So no other deferred work may remain that could touch that
  // object. Increases are done before the swap, and drops hold references of
  // their own.
  for (size_t I = T.Outermost.ActionMark; I != T.Actions.Size; ++I) {
    const Action &Each = T.Actions[I];
    if (Each.OnSettle != settle
            ? isSettledAtCommitPoint(Each)
            : &updateOf(Each) != Contested && updateOf(Each).changes() &&
                  !updateOf(Each).isIncrease() && !updateOf(Each).isDrop())
      retryWithoutDeferring(T, reasons::AtomicSubtraction);
  }
  return Contested;
}

/// Runs the block again, because another thread has changed a value that it
/// tested. A thread that does so all the time must not starve the block. So
/// after many retries it becomes irrevocable, if it has no need to be undone.
[[noreturn]] void tryAgain(Thread &T) {
  constexpr uint32_t MostRetries = 64;
  if (T.Retries >= MostRetries && !mayCancel(*T.Outermost.Source) &&
      !(conditions() & MayRetry))
    retryWithoutDeferring(T, reasons::StaleAtomic);
  backOff(T);
}

void prepare(Thread &T, bool) {
  cancelOverwrittenUpdates(T);
  Update *Contested = findContested(T);
  if (Contested)
    events::BeforeDecidingSwap(T);
  const auto AddIncreases = [&](long Sign) {
    forEachRecord<Update>(T, Atomics, [&](const Update &Each) {
      if (Each.isIncrease())
        Each.Target.add(Sign * Each.Sum);
    });
  };
  const auto Swap = [&] {
    return Contested->Target.replace(Contested->Seen, Contested->value());
  };
  // Add new references before giving one up, which may free the object that
  // they were copied from.
  const bool GivesUp = Contested && Contested->Sum < 0;
  if (GivesUp) {
    if (Contested->Target.load() != Contested->Seen)
      tryAgain(T);
    AddIncreases(1);
  }
  if (Contested && !Swap()) {
    if (GivesUp)
      AddIncreases(-1);
    tryAgain(T);
  }
  forEachRecord<Update>(T, Atomics, [&](Update &Each) {
    if (Each.isIncrease())
      Each.Applying.Sequence = Each.FirstSequence;
    if (&Each == Contested || (GivesUp && Each.isIncrease()))
      Each = {Each.Target};
    else if (!Each.isDrop())
      scheduleCommitStep(
          T, Each.Applying,
          [](void *Own) { static_cast<Update *>(Own)->apply(); }, &Each);
  });
}

// Recognizing drops.

/// Comparing two of these shows whether the attempt has done anything in
/// between.
struct LogSizes {
  AttemptId Attempt;
  size_t Reads, OldValues, Actions;

  static LogSizes of(const Thread &T) {
    return {T.attemptId(), readLog(T).size(), undoLog(T).size(),
            T.Actions.Size};
  }
  bool operator==(const LogSizes &) const = default;
};

/// The innermost running call that may turn out to be a drop. It remains a
/// candidate as long as the logs grow only during the operations on its count,
/// which shows that it has done nothing else.
struct Candidate {
  ReleaseFunction Function;
  void *Object;
  LogSizes Expected;
  Update *Decremented;
};
constinit thread_local Candidate PossibleDrop = {};

/// Surrounds an atomic operation. It discards the candidate for a drop if that
/// has done anything else since its last operation, or if the variable is not
/// near its object.
class OperationScope {
public:
  OperationScope(const Thread &T, const Variable &Target) : T(T) {
    constexpr Word LargestOffset = 4096;
    if (PossibleDrop.Function &&
        (PossibleDrop.Expected != LogSizes::of(T) ||
         addressOf(Target.Address) - addressOf(PossibleDrop.Object) >
             LargestOffset))
      PossibleDrop = {};
  }
  OperationScope(const OperationScope &) = delete;
  OperationScope &operator=(const OperationScope &) = delete;
  ~OperationScope() { PossibleDrop.Expected = LogSizes::of(T); }

private:
  const Thread &T;
};

// Operations.

/// The transaction's update of exactly this variable, or null. One that
/// overlaps it only in part cannot be combined with it, so the transaction then
/// stops deferring.
Update *findOwnUpdate(Thread &T, const Variable &Target) {
  if (!hasParticipants(T) || !canUndo(T))
    return nullptr;
  cancelOverwrittenUpdates(T);
  const auto IsSame = [&](const Update &Each) {
    return Each.Target.Address == Target.Address &&
           Each.Target.Size == Target.Size;
  };
  if (findUpdate(T, Target,
                 [&](Update &Each) { return Each.changes() && !IsSame(Each); }))
    stopDeferring(reasons::OverlappingAtomics);
  return canUndo(T) ? findUpdate(T, Target, IsSame) : nullptr;
}

bool mayDefer(const Thread &T, bool IsTested) {
  const Block &Outermost = *T.Outermost.Source;
  if (mustNotDefer(T) || (IsTested && isIrrevocable(T)))
    return false;
  if (T.Depth != 1 || mayCancel(Outermost) ||
      transactionNumber(T) == RepeatingTransaction)
    return true;
  // A relaxed block may wait for another thread to answer its update.
  return !(Outermost.Flags & BlockRelaxed);
}

/// Finds or creates the variable's update, and saves it for a nested cancel.
/// Returns null if the caller must update the variable itself.
Update *beginUpdate(Thread &T, const Variable &Target, bool IsTested) {
  if (canUndo(T) && isInBlocksFrames(T, Target.Address)) {
    savePrivate(Target.Address, Target.Size);
    return nullptr;
  }
  if (!mayDefer(T, IsTested))
    stopDeferring(reasons::AtomicUpdate);
  Update *Own = findOwnUpdate(T, Target);
  if (!canUndo(T))
    return nullptr;
  if (!Own) {
    reserve(T, Atomics, Target.Address, Target.Size);
    cancelOverwrittenUpdates(T);
    Own = &addRecord(
        T, Atomics, [](const Action &Entry) { free(&updateOf(Entry)); },
        Target.word(), Update{Target});
  }
  savePrivate(Own, sizeof(*Own));
  Own->Applying.Sequence = nextSequenceNumber();
  if (!Own->FirstSequence)
    Own->FirstSequence = Own->Applying.Sequence;
  return Own;
}

/// Sets a count to zero at once, and makes a rollback add the old value back.
void reachZero(Thread &T, Update &Own) {
  if (!Own.Target.replace(Own.Seen, 0))
    tryAgain(T);
  onUndo(
      [](const Action &Entry) {
        Variable{Entry.Object, Entry.Details[0]}.add(Entry.Details[1]);
      },
      Own.Target.Address, Own.Target.Size, Own.Seen);
  Own.clear();
}

} // namespace

void tmdb::copyPendingUpdates(void *New, const void *Old, size_t Size) {
  Thread &T = currentThread();
  if (!hasParticipants(T))
    return;
  cancelOverwrittenUpdates(T);
  forEachRecord<Update>(T, Atomics, [&](const Update &Each) {
    const Word Offset = addressOf(Each.Target.Address) - addressOf(Old);
    if (Each.changes() && Offset < Size && Each.Target.Size <= Size - Offset)
      storeBytes(addressOf(New) + Offset, Each.value(), Each.Target.Size);
  });
}

TMDB_EXPORT Word __tmdb_lib_atomic_load(void *Address, size_t Size) {
  Thread &T = currentThread();
  const Variable Target = {Address, Size};
  const OperationScope Scope(T, Target);
  notePolling(T);
  // Code outside blocks may change the variable, and that does not wake a block
  // that sleeps in tmdb_retry.
  noteUnwatchableRead(T);
  // The read barrier makes this load conflict with other blocks' updates. Two
  // bytes are read as part of four, since a read of two might go byte by byte,
  // and so not be atomic.
  const size_t Unit = Size == 2 ? 4 : Size, Offset = addressOf(Address) % Unit;
  const Word Bits = tellingTools([&] {
    return readWithinWord<ReadPurpose::Synchronization>(
               static_cast<char *>(Address) - Offset, Unit) >>
           8 * Offset;
  });
  announceAcquire(Address);
  const Update *Own = findOwnUpdate(T, Target);
  return Own ? Own->value() : canUndo(T) ? Bits : Target.load();
}

TMDB_EXPORT void __tmdb_lib_atomic_store(void *Address, size_t Size,
                                         Word Value) {
  PossibleDrop = {};
  const Variable Target = {Address, Size};
  Update *Own = beginUpdate(currentThread(), Target, /*IsTested=*/false);
  if (!Own)
    return Target.store(Value);
  Own->Tests += std::exchange(Own->Drops, 0);
  Own->Sum = 0;
  Own->Stored = Value;
  Own->HasStored = true;
}

/// An addition whose result the program does not use, so the returned value is
/// arbitrary.
TMDB_EXPORT Word __tmdb_lib_atomic_add(void *Address, size_t Size,
                                       long Amount) {
  PossibleDrop = {};
  const Variable Target = {Address, Size};
  Update *Own = beginUpdate(currentThread(), Target, /*IsTested=*/false);
  if (!Own)
    return Target.add(Amount);
  __builtin_add_overflow(Own->Sum, Amount, &Own->Sum);
  return 0;
}

TMDB_EXPORT Word __tmdb_lib_atomic_fetch_add(void *Address, size_t Size,
                                             long Amount) {
  Thread &T = currentThread();
  const Variable Target = {Address, Size};
  const OperationScope Scope(T, Target);
  // If the block goes on to call tmdb_retry, it has read the variable.
  noteUnwatchableRead(T);
  Update *Own = beginUpdate(T, Target, /*IsTested=*/true);
  readWithinWord<ReadPurpose::Synchronization>(Address, Size);
  if (!Own || Own->HasStored || Amount != -1 || PossibleDrop.Decremented)
    PossibleDrop = {};
  if (!Own)
    return Target.add(Amount);
  if (!Own->HasStored && !Own->Tests && !Own->Drops)
    Own->Seen = Target.load();
  Own->Tests += !Own->HasStored;
  const Word Before = Own->value();
  __builtin_add_overflow(Own->Sum, Amount, &Own->Sum);
  if (!Own->HasStored && Amount < 0 && Target.isZero(Before + Amount)) {
    reachZero(T, *Own);
    PossibleDrop = {};
  } else if (PossibleDrop.Function) {
    PossibleDrop.Decremented = Own;
  }
  return Before;
}

// The compiler puts these two calls around each function that takes one pointer
// and tests an addition, since a call of it may be a drop.

TMDB_EXPORT void __tmdb_lib_atomic_begin_release(ReleaseFunction Function,
                                                 void *Object) {
  const Thread &T = currentThread();
  PossibleDrop = {};
  if (transactionNumber(T) != RepeatingTransaction || Object != RepeatedFor)
    PossibleDrop = {Function, Object, LogSizes::of(T), nullptr};
}

TMDB_EXPORT void __tmdb_lib_atomic_end_release(ReleaseFunction Function) {
  const Thread &T = currentThread();
  const Candidate Call = std::exchange(PossibleDrop, {});
  Update *Own = Call.Decremented;
  if (!Own || Call.Function != Function || !canUndo(T) ||
      Call.Expected != LogSizes::of(T) ||
      (Own->Drops &&
       (Own->Release != Function || Own->Released != Call.Object)))
    return;
  // The addition has already saved these fields for a nested cancel.
  --Own->Tests;
  ++Own->Drops;
  Own->Release = Function;
  Own->Released = Call.Object;
}
