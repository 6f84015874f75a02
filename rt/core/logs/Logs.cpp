// Grows the logs, and plays them back.
#include "core/logs/Logs.h"

#include "core/logs/Compaction.h"
#include "core/logs/HashedLog.h"
#include "core/logs/Resources.h"
#include "core/state/Orecs.h"
#include "core/state/Place.h"
#include "core/state/Transaction.h"
#include "platform/Cleanups.h"
#include "support/Report.h"
#include "support/Stress.h"

#include <algorithm>
#include <utility>

namespace tmdb {
namespace {
struct IndexedAction {
  Word Key = 0;
  uint32_t Older = 0;
};
} // namespace

/// The index that findAction uses. Entry I stands for action I, and has a hash
/// of its Object as the key. Actions that are newer than the last search have
/// no entry yet.
static constinit thread_local HashedLog<IndexedAction> ActionIndex = {};

[[noreturn]] static void stopForMemory(const Thread &T, const char *What) {
  fatal("out of memory for %s, in the block at %s", What,
        Place(T.Outermost.Source).Text);
}

void runOutOfMemory(Thread &T, const char *What) {
  if (isSerial(T) || !T.Plain || areClonesRequired())
    stopForMemory(T, What);
  retry(T, {.Cause = AbortCause::OutOfMemory});
}

/// Adds an entry, or stops the program if there is no memory. It cannot abort
/// instead, since its callers are in the middle of work that a rollback would
/// not undo.
template <typename Entry>
static Entry &append(Thread &T, Log<Entry> &Entries, const char *What) {
  if (!tryMakeRoom(Entries)) [[unlikely]]
    stopForMemory(T, What);
  return Entries[Entries.Size++];
}

void updateInlineBarriers(Thread &T) {
  FastPath &Fast = T.Fast;
  if (isSerial(T)) {
    // Every address maps to the thread's own lock word, so all memory looks
    // locked by this attempt, and the barriers only log.
    Fast.Orecs = &Fast.LockWord;
    Fast.OffsetMask = Fast.Mask = 0;
  } else {
    Fast.Orecs = reinterpret_cast<Word *>(SharedRecords.Table);
    Fast.OffsetMask = OrecOffsetMask;
    // A thread without a slot cannot trust the mark that it shares. So its
    // inline reads look for a value that no record has, and always call the
    // runtime.
    const bool HasSlot = T.WriterMark;
    Fast.Flip = T.ReaderBit == SlotlessReaders ? OrecLocked : Word{T.ReaderBit};
    Fast.Mask = HasSlot ? OrecLocked | T.ReaderBit : ~Word{0};
  }
  // Relaxed: see heedAbortRequest.
  if ((isSerial(T) ? isIrrevocable(T) : conditions() & NoInlineBarriers) ||
      T.AbortRequested.load(Relaxed))
    return disableInlineBarriers(T);
  T.Fast.ReadLimit = T.ShowsReads ? nullptr : T.Reads.End;
  // With a shared clock, __tmdb_read_for_write does not lock. A null UndoLimit
  // tells compiled code so, and sends the write to the runtime.
  const bool HasClock = !isSerial(T) && !T.ReaderBit;
  T.Fast.UndoLimit = T.ShowsWrites || HasClock ? nullptr : T.Undo.End;
}

void growReadLog(Thread &T) {
  // An attempt that runs alone needs its reads only for tmdb_retry. If the
  // program never calls that, the log can start again.
  if (isSerial(T) && !(conditions() & MayRetry))
    T.Fast.ReadNext = T.Reads.Begin;
  else
    dropRepeatedReads(T);
  const size_t Size = readLog(T).size();
  if (!ensureHalfIsFree(T.Reads, Size))
    runOutOfMemory(T, "a transaction's read log");
  T.Fast.ReadNext = T.Reads.Begin + Size;
  updateInlineBarriers(T);
}

void growUndoLog(Thread &T, bool MayAbort) {
  constexpr const char *What = "a transaction's undo log";
  dropRepeatedOldValues(T);
  const size_t Size = undoLog(T).size();
  if (!ensureHalfIsFree(T.Undo, Size))
    MayAbort ? runOutOfMemory(T, What) : stopForMemory(T, What);
  T.Fast.UndoNext = T.Undo.Begin + Size;
  updateInlineBarriers(T);
}

void freeAccessLogs(Thread &T) {
  release(T.Reads);
  release(T.Undo);
  release(T.Buffered);
  release(T.Locks);
  release(T.NewMemory);

  clearAccessLogs(T);
  disableInlineBarriers(T);
}

void freeLogs(Thread &T) {
  freeAccessLogs(T);
  release(T.Actions);
  release(ActionIndex);
  freeReclaimingLogs();
  release(T.Nested);
  release(T.Postponed);

  T.Outermost.ActionMark = 0;
  T.HasLargeLogs = false;
}

void shrinkLogs(Thread &T) {
  // An earlier commit may be running its actions.
  if (T.Actions.Size || keepsWholeLogs(T))
    return;
  // Growing them again for each of many large transactions would cost more than
  // those transactions do.
  constexpr uint64_t LeastMicrosecondsBetween = 100'000;
  const uint64_t Now = microsecondsNow();
  if (T.TimeOfShrinking && Now - T.TimeOfShrinking < LeastMicrosecondsBetween)
    return;
  T.TimeOfShrinking = Now;
  T.BegunAtShrinking = T.Begun;
  // BegunAtShrinking must change before the logs go, so that a tool which stops
  // the thread in between does not read them.
  compilerFence();
  freeLogs(T);
}

void growActionLog(Thread &T) {
  if (!tryGrow(T.Actions.Storage))
    stopForMemory(T, "a transaction's action log");
}

void unindexActions(size_t ActionMark) { truncate(ActionIndex, ActionMark); }

static void indexActions(Thread &T) {
  constexpr const char *What = "the index of a transaction's actions";
  // Make room first. `insert` would abort the attempt if it ran out of memory,
  // and the caller is not ready for that.
  while (capacity(ActionIndex.Buckets) < T.Actions.Size) {
    unindexActions(0);
    if (!tryGrow(ActionIndex.Entries.Storage) || !tryGrow(ActionIndex.Buckets))
      stopForMemory(T, What);
  }
  for (size_t I = ActionIndex.Entries.Size; I != T.Actions.Size; ++I)
    insert(T, ActionIndex, {scramble(addressOf(T.Actions[I].Object))}, What);
}

Action *findAction(Thread &T, const Scope &Within, const void *Object,
                   FunctionRef<bool(const Action &)> Accepts) {
  indexActions(T);
  Action *Found = nullptr;
  findEntry(ActionIndex, scramble(addressOf(Object)),
            [&](const IndexedAction &Entry) {
              const size_t Index = &Entry - ActionIndex.Entries.Storage.Begin;
              if (Index < Within.ActionMark)
                return true;
              if (Accepts(T.Actions[Index]))
                Found = &T.Actions[Index];
              return Found != nullptr;
            });
  return Found;
}

Scope &openScope(Thread &T, const Block &Source) {
  Scope &New = append(T, T.Nested, "a transaction's nested blocks");
  New.Source = &Source;
  New.UndoMark = undoLog(T).size();
  New.ActionMark = T.Actions.Size;
  New.BufferMark = T.Buffered.Entries.Size;
  New.NewMemoryMark = T.NewMemory.Entries.Size;

  New.OuterDepth = T.Depth;
  New.Errno = errno;
  return New;
}

// Stores the old values, newest first. It skips addresses in the frames below
// the checkpoint: those frames are dead after the jump, and the runtime's own
// frames may now be in their place. Stack further down than that is harmless to
// write.
[[gnu::noinline]] static void restore(std::span<const UndoEntry> Entries,
                                      const Checkpoint &Resume) {
  constexpr Word OwnStackUse = 1024;
  const Word DeadBegin = addressOf(__builtin_frame_address(0)) - OwnStackUse;
  for (size_t I = Entries.size(); I--;) {
    stress::step();
    const UndoEntry &Entry = Entries[I];
    const Word Address = accessAddress(Entry.Where);
    if (Address < DeadBegin || Address >= Resume.StackPointer)
      storeBytes(Address, Entry.OldValue, accessSize(Entry.Where));
  }
}

// Entry is passed by value, since the handler may move the log.
static void runHandler(Action::Handler Handler, const Action Entry) {
  if (!Handler)
    return;
  const ErrnoGuard Guard;
  Handler(Entry);
}

void rollBack(Thread &T, const Scope &Target) {
  assert(Target.UndoMark <= undoLog(T).size() &&
         Target.ActionMark <= T.Actions.Size &&
         "a log has shrunk below a mark");
  assert(Target.OuterDepth >= T.IrrevocableDepth && "it cannot be undone");
  size_t Remaining = undoLog(T).size();
  const auto RestoreDownTo = [&](size_t UndoMark) {
    const auto Entries = undoLog(T).first(Remaining).subspan(UndoMark);
    restore(Entries, Target.Resume);
    if (&Target != &T.Outermost)
      std::ranges::for_each(Entries, forgetOldValue);
    Remaining = UndoMark;
  };
  unindexActions(Target.ActionMark);
  T.InUndoAction = true;
  while (T.Actions.Size != Target.ActionMark) {
    Action &Last = T.Actions[--T.Actions.Size];
    // Undo the stores that came after the action first, since the action may
    // free the memory that they point into.
    RestoreDownTo(Last.UndoMark);
    if (Last.OnUndo == ignoreNote)
      Remaining -= skippedEntriesOf(Last);
    runHandler(Last.OnUndo, Last);
  }
  T.InUndoAction = false;
  RestoreDownTo(Target.UndoMark);
}

void postpone(Thread &T, const Action &Work) {
  append(T, T.Postponed, "a transaction's postponed work") = Work;
}

void logPostponed(Thread &T) {
  for (size_t I = 0; I != T.Postponed.Size; ++I)
    logAction(T, T.Postponed[I]);
  T.Postponed.Size = 0;
}

void noteUndoneEntries(Thread &T, const Scope &Target) {
  // Each of the blocks around Target may also cancel, and would then pass over
  // these entries again. A note lets it skip them in one step.
  constexpr size_t FewestWorthSkipping = 256;
  Action Note = {.OnUndo = ignoreNote};
  skippedEntriesOf(Note) = undoLog(T).size() - Target.UndoMark;
  if (skippedEntriesOf(Note) >= FewestWorthSkipping)
    logAction(T, Note);
}

void finalizeActions(Thread &T, size_t ActionMark) {
  for (const auto Handler : {&Action::OnSettle, &Action::OnFinal})
    for (size_t I = ActionMark, End = T.Actions.Size; I != End; ++I)
      runHandler(std::exchange(T.Actions[I].*Handler, nullptr), T.Actions[I]);

  // The transaction runs alone, so no doomed attempt can use what it frees.
  assert(isSerial(T));
  size_t Next = ActionMark;
  if (ActionMark == T.Outermost.ActionMark)
    for (; Next != T.Actions.Size; ++Next) {
      Action &Entry = T.Actions[Next];
      if (isRelease(Entry))
        runHandler(std::exchange(Entry.OnCommit, nullptr), Entry);
      else if (Entry.OnCommit)
        break;
    }
  if (Next != T.Actions.Size)
    reclaim(T, Next);

  // An action without OnCommit has nothing left to do, since no rollback can
  // come.
  for (Action &Entry : entries(T.Actions).subspan(ActionMark))
    if (!Entry.OnCommit)
      Entry = {};
  dropEmptyActions(T, ActionMark);
}

/// Runs one handler of each action from Next to End. The thread counts as
/// outside transactions during each call, so that a handler may begin one.
template <Action::Handler Action::*Handler>
static void runHandlers(Thread &T, size_t &Next, size_t End) {
  while (Next != End) {
    const size_t I = Next++;
    if (!(T.Actions[I].*Handler))
      continue;
    // A copy, since the handler may move the log.
    const Action Entry = T.Actions[I];
    markIdle(T);
    const ErrnoGuard Guard;
    (Entry.*Handler)(Entry);
    markBusy(T);
  }
}

void runCommitActions(Thread &T) {
  assert(T.Depth == 1 && !T.Nested.Size && "a block is still open");
  const size_t Begin = T.Outermost.ActionMark;
  const size_t End = T.Actions.Size;
  // Transactions that the handlers start log their actions above these.
  T.Outermost.ActionMark = End;
  size_t NextSettled = Begin, NextFinal = Begin, Next = Begin;
  runHandlers<&Action::OnSettle>(T, NextSettled, End);
  const auto RunRest = [&] {
    runHandlers<&Action::OnFinal>(T, NextFinal, End);
    runHandlers<&Action::OnCommit>(T, Next, End);
    unindexActions(Begin);
    T.Actions.Size = T.Outermost.ActionMark = Begin;
  };
  // The thread may be cancelled in an action, such as one that prints. The
  // remaining actions must then still run.
  callWithRescue(RunRest, [&] {
    RunRest();
    markIdle(T);
  });
}

} // namespace tmdb
