// Atomic loads, stores and additions in transactions.
//
// A block's updates wait in a record for the commit point, where they become
// real atomic operations. Other blocks keep out through the ownership record,
// but code outside blocks may change the variable at any time. That matters
// only if the block has *tested* an addition, that is, used its result. The
// commit then swaps the new value for the very one that the block saw, or runs
// the block again.
//
// No instruction does that for two variables at once, and a reference that has
// been given up cannot be taken back. Two things spare reference counts the
// need:
//
// - A tested addition that leaves zero happens at once. So no weak reference
//   can revive an object that the block is destroying.
// - A *drop* is a call such as `release(Object)` that has done nothing but take
//   one off a count. If the count has changed by the commit, the call is made
//   again afterwards, and destroys the object if it is then the last.
#include "lib/sync/Atomics.h"

#include "core/Watch.h"
#include "core/events/Events.h"
#include "lib/sync/Handover.h"
#include "lib/sync/Outside.h"
#include "support/Sanitizers.h"

#include <algorithm>
#include <utility>

using namespace tmdb;

namespace {

using ReleaseFunction = void (*)(void *Object);

/// One of the program's atomics. Whichever order it asked for, sequential
/// consistency is enough.
struct Variable {
  void *Address;
  size_t Size;

  template <typename Visitor> Word visit(Visitor Visit) const {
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
  /// What it adds, to the stored value if it has stored one.
  long Sum = 0;
  Word Stored = 0;
  bool HasStored = false;
  /// The value that the first tested addition found.
  Word Seen = 0;
  long Tests = 0, Drops = 0;
  ReleaseFunction Release = nullptr;
  void *Released = nullptr;
  /// Those of its first operation and of its last. An increase may be a new
  /// reference, which must count before anything after it can give one up.
  uint64_t FirstMoment = 0;
  Handover Applying = {};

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

/// The transaction that does so, which must not put that call off in its turn.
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
  performHandovers(currentThread());
  Update &Own = updateOf(Entry);
  if (!Own.isDrop()) {
    Own.apply();
  } else if (!Own.Target.replace(Own.Seen, Own.value())) {
    const long Left = std::min(Own.Drops, -Own.Sum);
    Own.Target.add(Own.Sum + Left);
    onCommit(repeatDrop, Own.Released, std::bit_cast<Word>(Own.Release), Left);
  }
  free(&Own);
}

void prepare(Thread &T, bool Commits);
constexpr Participant Atomics = {Stage::Atomics, prepare, settle};

/// An update that overlaps those bytes, and that Accepts.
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

/// The undo handler of an action that marks how far heedPlainWrites has come.
void markProgress(const Action &) {}

/// The block may destroy a variable and put something else in its place, such
/// as a new count. What it had yet to do to the old one is then void.
void heedPlainWrites(Thread &T) {
  static char Key;
  Action *Mark = findAction(T, T.Outermost, &Key, [](const Action &Each) {
    return Each.OnUndo == markProgress;
  });
  // Clearing an update may move the log and its marks, so it waits.
  for (Update *Void = nullptr; Mark; Void->clear()) {
    const auto Written = undoLog(T).subspan(Mark->UndoMark);
    if (std::ranges::none_of(Written, [&](const UndoEntry &Entry) {
          return accessSize(Entry.Where) &&
                 (Void = findUpdate(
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

/// The one update that others may have made wrong, or null if there is none.
Update *findContested(Thread &T) {
  Update *Contested = nullptr;
  forEachRecord<Update>(T, Atomics, [&](Update &Each) {
    // No other thread can reach what the transaction has made.
    if (!Each.needsSwap() || isInNewMemory(T, Each.Target.Address))
      return;
    if (std::exchange(Contested, &Each))
      retryWithoutDeferring(T);
  });
  if (!Contested || Contested->Sum >= 0)
    return Contested;
  // It may give up a reference, so nothing that may lie in the same object can
  // be left to do after it.
  for (size_t I = T.Outermost.ActionMark; I != T.Actions.Size; ++I) {
    const Action &Each = T.Actions[I];
    if (Each.OnSettle != settle
            ? isSettledAtCommitPoint(Each)
            : &updateOf(Each) != Contested && updateOf(Each).changes() &&
                  !updateOf(Each).isIncrease() && !updateOf(Each).isDrop())
      retryWithoutDeferring(T);
  }
  return Contested;
}

/// Another thread has changed what the block tested. One that does so all the
/// time must not starve a block that has no need to be undone.
[[noreturn]] void tryAgain(Thread &T) {
  constexpr uint32_t MostRetries = 64;
  if (T.Retries >= MostRetries && !mayCancel(*T.Outermost.Source) &&
      !(conditions() & MayRetry))
    retryWithoutDeferring(T);
  backOff(T);
}

void prepare(Thread &T, bool) {
  heedPlainWrites(T);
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
  // New references come before any is given up: it may be to the object that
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
      Each.Applying.When = Each.FirstMoment;
    if (&Each == Contested || (GivesUp && Each.isIncrease()))
      Each = {Each.Target};
    else if (!Each.isDrop())
      schedule(
          T, Each.Applying,
          [](void *Own) { static_cast<Update *>(Own)->apply(); }, &Each);
  });
}

// Recognizing drops.

struct LogSizes {
  AttemptId Attempt;
  size_t Reads, OldValues, Actions;

  static LogSizes of(const Thread &T) {
    return {T.attemptId(), readLog(T).size(), undoLog(T).size(),
            T.Actions.Size};
  }
  bool operator==(const LogSizes &) const = default;
};

/// The innermost call that may be a drop. It has done nothing else as long as
/// the logs grow only in operations on its count.
struct Candidate {
  ReleaseFunction Function;
  void *Object;
  LogSizes Expected;
  Update *Decremented;
};
constinit thread_local Candidate Calling = {};

/// Lasts for an atomic operation.
class OperationScope {
public:
  OperationScope(const Thread &T, const Variable &Target) : T(T) {
    constexpr Word LargestOffset = 4096;
    if (Calling.Function &&
        (Calling.Expected != LogSizes::of(T) ||
         addressOf(Target.Address) - addressOf(Calling.Object) > LargestOffset))
      Calling = {};
  }
  OperationScope(const OperationScope &) = delete;
  OperationScope &operator=(const OperationScope &) = delete;
  ~OperationScope() { Calling.Expected = LogSizes::of(T); }

private:
  const Thread &T;
};

// Operations.

Update *findOwnUpdate(Thread &T, const Variable &Target) {
  if (!hasParticipants(T) || !canUndo(T))
    return nullptr;
  heedPlainWrites(T);
  const auto IsSame = [&](const Update &Each) {
    return Each.Target.Address == Target.Address &&
           Each.Target.Size == Target.Size;
  };
  if (findUpdate(T, Target,
                 [&](Update &Each) { return Each.changes() && !IsSame(Each); }))
    stopDeferring();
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

/// Null if the caller is to update the variable itself.
Update *beginUpdate(Thread &T, const Variable &Target, bool IsTested) {
  if (canUndo(T) && isInBlocksFrames(T, Target.Address)) {
    savePrivate(Target.Address, Target.Size);
    return nullptr;
  }
  if (!mayDefer(T, IsTested))
    stopDeferring();
  Update *Own = findOwnUpdate(T, Target);
  if (!canUndo(T))
    return nullptr;
  if (!Own) {
    reserve(T, Atomics, Target.Address, Target.Size);
    heedPlainWrites(T);
    Own = &addRecord(
        T, Atomics, [](const Action &Entry) { free(&updateOf(Entry)); },
        Target.word(), Update{Target});
  }
  savePrivate(Own, sizeof(*Own));
  Own->Applying.When = nextMoment();
  if (!Own->FirstMoment)
    Own->FirstMoment = Own->Applying.When;
  return Own;
}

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
  heedPlainWrites(T);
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
  // Code outside blocks changes it, and wakes nobody.
  noteUnwatchableRead(T);
  // This conflicts with other blocks' updates. It must not read byte by byte.
  const size_t Unit = Size == 2 ? 4 : Size, Offset = addressOf(Address) % Unit;
  const Word Bits = readWithinWord<ReadPurpose::Synchronization>(
                        static_cast<char *>(Address) - Offset, Unit) >>
                    8 * Offset;
  announceAcquire(Address);
  const Update *Own = findOwnUpdate(T, Target);
  return Own ? Own->value() : canUndo(T) ? Bits : Target.load();
}

TMDB_EXPORT void __tmdb_lib_atomic_store(void *Address, size_t Size,
                                         Word Value) {
  Calling = {};
  const Variable Target = {Address, Size};
  Update *Own = beginUpdate(currentThread(), Target, /*IsTested=*/false);
  if (!Own)
    return Target.store(Value);
  Own->Tests += std::exchange(Own->Drops, 0);
  Own->Sum = 0;
  Own->Stored = Value;
  Own->HasStored = true;
}

/// The result means nothing.
TMDB_EXPORT Word __tmdb_lib_atomic_add(void *Address, size_t Size,
                                       long Amount) {
  Calling = {};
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
  if (!Own || Own->HasStored || Amount != -1 || Calling.Decremented)
    Calling = {};
  if (!Own)
    return Target.add(Amount);
  if (!Own->HasStored && !Own->Tests && !Own->Drops)
    Own->Seen = Target.load();
  Own->Tests += !Own->HasStored;
  const Word Before = Own->value();
  __builtin_add_overflow(Own->Sum, Amount, &Own->Sum);
  if (!Own->HasStored && Amount < 0 && Target.isZero(Before + Amount)) {
    reachZero(T, *Own);
    Calling = {};
  } else if (Calling.Function) {
    Calling.Decremented = Own;
  }
  return Before;
}

// These two surround each function of one pointer that tests an addition.

TMDB_EXPORT void __tmdb_lib_atomic_begin_release(ReleaseFunction Function,
                                                 void *Object) {
  const Thread &T = currentThread();
  Calling = {};
  if (transactionNumber(T) != RepeatingTransaction || Object != RepeatedFor)
    Calling = {Function, Object, LogSizes::of(T), nullptr};
}

TMDB_EXPORT void __tmdb_lib_atomic_end_release(ReleaseFunction Function) {
  const Thread &T = currentThread();
  const Candidate Call = std::exchange(Calling, {});
  Update *Own = Call.Decremented;
  if (!Own || Call.Function != Function || !canUndo(T) ||
      Call.Expected != LogSizes::of(T) ||
      (Own->Drops &&
       (Own->Release != Function || Own->Released != Call.Object)))
    return;
  // The addition has saved these fields.
  --Own->Tests;
  ++Own->Drops;
  Own->Release = Function;
  Own->Released = Call.Object;
}
