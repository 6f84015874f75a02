// Drops the entries of logs that add nothing to earlier ones.
#include "core/logs/Compaction.h"

#include "core/logs/Logs.h"
#include "core/logs/Resources.h"
#include "core/state/Transaction.h"
#include "support/HashTable.h"

#include <algorithm>
#include <bit>

namespace tmdb {
namespace {

/// A temporary table of the index at which each access last appeared in a log.
/// Accesses may share a slot, so the caller checks the entry at that index.
/// Neighbouring words get neighbouring slots, to spare the cache.
class LastPositions : NonCopyable {
public:
  /// The table is not made, and converts to false, if the search is not worth
  /// its time. Short logs cost little memory. A longer log is searched only at
  /// every second doubling, since it may hold nothing but distinct words.
  LastPositions(size_t Capacity) : Bits(std::countr_zero(Capacity)) {
    constexpr int FewestBits = 16, MostBits = 30;
    if (Bits >= FewestBits && Bits <= MostBits && Bits % 2 == 0 &&
        !keepsWholeLogs(currentThread()))
      Slots = static_cast<uint32_t *>(tryGrowPages(nullptr, 0, bytes()));
  }
  ~LastPositions() {
    if (Slots)
      unmapPages(Slots, bytes());
  }

  explicit operator bool() const { return Slots; }

  /// Holds an index that was stored for some access, or else 0.
  uint32_t &operator[](Access Where) {
    const Word Low = ((Word{1} << Bits) - 1) * sizeof(Word);
    const Word Start = (Where & ~Low) * GoldenRatio >> (64 - Bits);
    return Slots[(Start * sizeof(Word) + Where & Low) / sizeof(Word)];
  }

private:
  size_t bytes() const { return sizeof(uint32_t) << Bits; }

  int Bits;
  uint32_t *Slots = nullptr;
};

} // namespace

std::span<Scope> revocableNestedScopes(Thread &T) {
  const std::span<Scope> Open = entries(T.Nested);
  const Scope *Oldest = oldestRevocableScope(T);
  if (Oldest == &T.Outermost)
    return Open;
  return Open.subspan(Oldest ? Oldest - Open.data() : Open.size());
}

void dropEmptyActions(Thread &T, size_t ActionMark) {
  unindexActions(ActionMark);
  Compactor Actions(T.Actions.Storage.Begin, ActionMark,
                    [](const Action &Entry, size_t) {
                      return Entry.OnUndo || Entry.OnCommit || Entry.OnFinal ||
                             Entry.OnSettle;
                    });
  const std::span<Scope> Open = revocableNestedScopes(T);
  for (Scope &Each : std::span(
           std::ranges::upper_bound(Open, ActionMark, {}, &Scope::ActionMark),
           Open.end()))
    Each.ActionMark = Actions.move(Each.ActionMark);
  T.Actions.Size = Actions.move(T.Actions.Size);
}

void dropRepeatedReads(Thread &T) {
  LastPositions Seen(capacity(T.Reads));
  if (!Seen)
    return;
  Access *Reads = T.Reads.Begin;
  Compactor Log(Reads, 0, [&](Access Where, size_t Index) {
    uint32_t &Earlier = Seen[Where];
    if (Earlier < Index && Reads[Earlier] == Where)
      return false;
    Earlier = Index;
    return true;
  });
  T.Fast.ReadNext = Reads + Log.move(readLog(T).size());
}

void dropRepeatedOldValues(Thread &T) {
  LastPositions Seen(capacity(T.Undo));
  if (!Seen)
    return;
  const Scope *Oldest = oldestRevocableScope(T);
  if (!Oldest) {
    T.Fast.UndoNext = T.Undo.Begin;
    return;
  }

  // An entry is redundant if an earlier one saves the same bytes, and no
  // rollback can stop between the two. A rollback stops at a scope's mark, and
  // pauses at an undo action that may look at memory. Pause is the latest such
  // point.
  size_t Pause = 0;
  UndoEntry *Entries = T.Undo.Begin;
  const size_t FirstNeeded = Oldest->UndoMark;
  Compactor Log(Entries, 0, [&](const UndoEntry &Entry, size_t Index) {
    const bool OnlyNamesLock = !accessSize(Entry.Where);
    if (&Entry < Entries + FirstNeeded || (OnlyNamesLock && isSerial(T)))
      return false;
    uint32_t &Earlier = Seen[Entry.Where];
    if (Earlier < Index && Entries[Earlier].Where == Entry.Where &&
        (OnlyNamesLock || Earlier >= Pause))
      return false;
    Earlier = Index;
    return true;
  });

  size_t NextAction = Oldest->ActionMark;
  const auto MoveActionsUpTo = [&](size_t End) {
    for (; NextAction != End; ++NextAction) {
      Action &Entry = T.Actions[NextAction];
      Entry.UndoMark = Log.move(Entry.UndoMark);
      if (Entry.OnUndo == ignoreNote)
        skippedEntriesOf(Entry) = 0;
      else if (Entry.OnUndo && mayUseMemory(Entry))
        Pause = Entry.UndoMark;
    }
  };
  for (Scope &Each : revocableNestedScopes(T)) {
    MoveActionsUpTo(Each.ActionMark);
    Pause = Each.UndoMark = Log.move(Each.UndoMark);
  }
  MoveActionsUpTo(T.Actions.Size);
  T.Fast.UndoNext = Entries + Log.move(undoLog(T).size());
}

} // namespace tmdb
