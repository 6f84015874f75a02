// Grows the logs, and plays them back.
#include "core/Logs.h"

#include "support/System.h"

namespace tmdb {

template <typename Entry> static size_t capacity(const Buffer<Entry> &Storage) {
  return Storage.End - Storage.Begin;
}

/// Returns the first new entry.
template <typename Entry>
static Entry *grow(Buffer<Entry> &Storage, const char *What) {
  constexpr size_t FirstCapacity = 1024;
  const size_t Old = capacity(Storage);
  const size_t New = Old ? 2 * Old : FirstCapacity;
  Storage.Begin = static_cast<Entry *>(
      growPages(Storage.Begin, Old * sizeof(Entry), New * sizeof(Entry), What));
  Storage.End = Storage.Begin + New;
  return Storage.Begin + Old;
}

template <typename Entry> static void release(Buffer<Entry> &Storage) {
  unmapPages(Storage.Begin, capacity(Storage) * sizeof(Entry));
  Storage = {};
}

template <typename Entry>
static Entry &append(Log<Entry> &Entries, const char *What) {
  if (Entries.Size == capacity(Entries.Storage)) [[unlikely]]
    grow(Entries.Storage, What);
  return Entries[Entries.Size++];
}

static void updateLimits(Thread &T) {
  if (T.Mode == RunMode::Speculative)
    enableInlineBarriers(T);
}

void growReadLog(Thread &T) {
  T.Fast.ReadNext = grow(T.Reads, "a transaction's read log");
  updateLimits(T);
}

void growUndoLog(Thread &T) {
  T.Fast.UndoNext = grow(T.Undo, "a transaction's undo log");
  updateLimits(T);
}

void freeLogs(Thread &T) {
  release(T.Reads);
  release(T.Undo);
  release(T.Actions.Storage);
  release(T.Nested.Storage);
  release(T.Postponed.Storage);
  T.Actions.Size = T.Outermost.ActionMark = 0;
  clearAccessLogs(T);
  disableInlineBarriers(T);
}

void logAction(Thread &T, const Action &New) {
  Action &Entry = append(T.Actions, "a transaction's action log");
  Entry = New;
  Entry.UndoMark = undoLog(T).size();
}

Scope &openScope(Thread &T, const Block &Source) {
  Scope &New = append(T.Nested, "a transaction's nested blocks");
  New.Source = &Source;
  New.UndoMark = undoLog(T).size();
  New.ActionMark = T.Actions.Size;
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
  append(T.Postponed, "a transaction's postponed work") = Work;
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

void runCommitActions(Thread &T) {
  const size_t Begin = T.Outermost.ActionMark;
  const size_t End = T.Actions.Size;
  // Transactions that the handlers start log their actions above these.
  T.Outermost.ActionMark = End;
  for (size_t I = Begin; I != End; ++I)
    runHandler(T.Actions[I].OnCommit, T.Actions[I]);
  T.Actions.Size = T.Outermost.ActionMark = Begin;
}

} // namespace tmdb
