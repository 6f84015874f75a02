// Grows the logs, and plays them back.
#include "core/Logs.h"

#include "algorithms/Algorithm.h"
#include "core/Hooks.h"
#include "core/Observers.h"
#include "core/Place.h"
#include "core/Transaction.h"
#include "debug/Debugger.h"
#include "support/Report.h"

#include <algorithm>
#include <utility>

namespace tmdb {

[[noreturn]] static void stopForMemory(const Thread &T, const char *What) {
  fatal("out of memory for %s, in the block at %s", What,
        Place(T.Outermost.Source).Text);
}

void runOutOfMemory(Thread &T, const char *What) {
  if (isSerial(T) || !T.Plain || areClonesRequired())
    stopForMemory(T, What);
  retry(T, {.Cause = AbortCause::OutOfMemory});
}

/// The caller is in the middle of something that a rollback would not finish.
template <typename Entry>
static Entry &append(Thread &T, Log<Entry> &Entries, const char *What) {
  if (Entries.Size == capacity(Entries.Storage) && !tryGrow(Entries.Storage))
      [[unlikely]]
    stopForMemory(T, What);
  return Entries[Entries.Size++];
}

void updateInlineBarriers(Thread &T) {
  if (isSerial(T) || !Chosen.AllowsInline || T.IsTraced || T.AbortRequested)
    return disableInlineBarriers(T);
  T.Fast.ReadLimit = T.ShowsReads ? nullptr : T.Reads.End;
  T.Fast.UndoLimit = T.ShowsWrites ? nullptr : T.Undo.End;
}

void growReadLog(Thread &T) {
  const size_t Size = readLog(T).size();
  if (!tryGrow(T.Reads))
    runOutOfMemory(T, "a transaction's read log");
  T.Fast.ReadNext = T.Reads.Begin + Size;
  updateInlineBarriers(T);
}

void growUndoLog(Thread &T, bool MayAbort) {
  constexpr const char *What = "a transaction's undo log";
  const size_t Size = undoLog(T).size();
  if (!tryGrow(T.Undo))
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
  release(T.Trace);
  clearAccessLogs(T);
  disableInlineBarriers(T);
}

void freeLogs(Thread &T) {
  freeAccessLogs(T);
  release(T.Actions);
  release(T.Nested);
  release(T.Postponed);
  release(T.DeferredEvents);
  T.Outermost.ActionMark = 0;
  T.HasLargeLogs = false;
}

void shrinkLogs(Thread &T) {
  // An earlier commit is running its actions, or a tool may read the logs.
  if (T.Actions.Size || firstObserver() || debug::isAttached())
    return;
  // Growing them again for each of many large transactions would cost more than
  // those transactions do.
  constexpr uint64_t LeastMicrosecondsBetween = 100'000;
  const uint64_t Now = microsecondsNow();
  if (T.TimeOfShrinking && Now - T.TimeOfShrinking < LeastMicrosecondsBetween)
    return;
  T.TimeOfShrinking = Now;
  T.BegunAtShrinking = T.Begun;
  // A debugger learns that the logs are gone before they are.
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  freeLogs(T);
}

void logAction(Thread &T, const Action &New) {
  Action &Entry = append(T, T.Actions, "a transaction's action log");
  Entry = New;
  Entry.UndoMark = undoLog(T).size();
}

Scope &openScope(Thread &T, const Block &Source) {
  Scope &New = append(T, T.Nested, "a transaction's nested blocks");
  New.Source = &Source;
  New.UndoMark = undoLog(T).size();
  New.ActionMark = T.Actions.Size;
  New.BufferMark = T.Buffered.Entries.Size;
  New.NewMemoryMark = T.NewMemory.Entries.Size;
  New.TraceMark = T.Trace.Size;
  New.OuterDepth = T.Depth;
  New.Errno = errno;
  return New;
}

// The frames below the checkpoint are dead once it resumes, and the runtime's
// own frames may be where they were. Stack further down is harmless to write.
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

// By value, since the handler may move the log.
static void runHandler(Action::Handler Handler, const Action Entry) {
  if (!Handler)
    return;
  const ErrnoGuard Guard;
  Handler(Entry);
}

void rollBack(Thread &T, const Scope &Target) {
  std::span<const UndoEntry> Remaining = undoLog(T);
  T.InUndoAction = true;
  while (T.Actions.Size != Target.ActionMark) {
    const Action &Last = T.Actions[--T.Actions.Size];
    // The action may free memory that later entries point into.
    restore(Remaining.subspan(Last.UndoMark), Target.Resume);
    Remaining = Remaining.first(Last.UndoMark);
    runHandler(Last.OnUndo, Last);
  }
  T.InUndoAction = false;
  restore(Remaining.subspan(Target.UndoMark), Target.Resume);
}

void postpone(Thread &T, const Action &Work) {
  append(T, T.Postponed, "a transaction's postponed work") = Work;
}

void logPostponed(Thread &T) {
  for (size_t I = 0; I != T.Postponed.Size; ++I)
    logAction(T, T.Postponed[I]);
  T.Postponed.Size = 0;
}

void forgetOldValues(Thread &T, const Scope &Target) {
  for (UndoEntry &Entry : undoLog(T).subspan(Target.UndoMark))
    Entry.Where = makeAccess(accessAddress(Entry.Where), 0);
}

void finalizeActions(Thread &T, size_t ActionMark) {
  for (size_t I = ActionMark, End = T.Actions.Size; I != End; ++I)
    runHandler(std::exchange(T.Actions[I].OnFinal, nullptr), T.Actions[I]);
  // The others only waited for a rollback.
  const std::span<Action> Final = entries(T.Actions).subspan(ActionMark);
  T.Actions.Size -=
      std::ranges::remove(Final, nullptr, &Action::OnCommit).size();
}

void runCommitActions(Thread &T) {
  const size_t Begin = T.Outermost.ActionMark;
  const size_t End = T.Actions.Size;
  // Transactions that the handlers start log their actions above these.
  T.Outermost.ActionMark = End;
  for (const auto Handler : {&Action::OnFinal, &Action::OnCommit})
    for (size_t I = Begin; I != End; ++I) {
      if (!(T.Actions[I].*Handler))
        continue;
      const Action Entry = T.Actions[I];
      markIdle(T);
      runHandler(Entry.*Handler, Entry);
      markBusy(T);
    }
  T.Actions.Size = T.Outermost.ActionMark = Begin;
}

} // namespace tmdb
