// A transaction's logs: reads, old values, actions and nested scopes.
#ifndef TMDB_RT_CORE_LOGS_LOGS_H
#define TMDB_RT_CORE_LOGS_LOGS_H

#include "core/events/Needs.h"
#include "core/logs/Buffers.h"
#include "core/state/Memory.h"
#include "core/state/Transaction.h"
#include "support/FunctionRef.h"

#include <span>

namespace tmdb {

inline std::span<Access> readLog(const Thread &T) {
  return {T.Reads.Begin, T.Fast.ReadNext};
}
template <typename Visitor> void forEachRead(const Thread &T, Visitor Visit) {
  for (const Access Entry : readLog(T))
    forEachInRun(Entry, Visit);
}
inline std::span<UndoEntry> undoLog(const Thread &T) {
  return {T.Undo.Begin, T.Fast.UndoNext};
}

inline void clearAccessLogs(Thread &T) {
  T.Fast.ReadNext = T.Reads.Begin;
  T.Fast.UndoNext = T.Undo.Begin;
}

/// Suits them to the attempt's mode and algorithm, or turns them off.
void updateInlineBarriers(Thread &T);
inline void disableInlineBarriers(Thread &T) {
  T.Fast.ReadLimit = nullptr;
  T.Fast.UndoLimit = nullptr;
}

/// If so, the access logs keep all their entries.
inline bool keepsWholeLogs(const Thread &T) { return isNeeded(T, WholeLogs); }

// These two make room, and may move or drop the entries of earlier accesses.
[[gnu::cold]] void growReadLog(Thread &T);
[[gnu::cold]] void growUndoLog(Thread &T, bool MayAbort);
/// Those that barriers fill.
void freeAccessLogs(Thread &T);
void freeLogs(Thread &T);

[[gnu::cold]] void shrinkLogs(Thread &T);

/// The last step of a transaction.
inline void becomeIdle(Thread &T) {
  if (T.HasLargeLogs) [[unlikely]]
    shrinkLogs(T);
  markIdle(T);
}

/// Some bytes of an access, which the attempt has written but memory lacks.
struct Overlay {
  Word Value = 0;
  Word Mask = 0;

  bool covers(size_t Size) const { return Mask && Mask == bitsOf(Size); }
};

/// For a barrier, which unlike a library function may abort at any point.
inline void makeRoomToUndo(Thread &T) {
  if (T.Fast.UndoNext == T.Undo.End) [[unlikely]]
    growUndoLog(T, true);
}

/// There is room. See push.
inline void pushRead(FastPath &Fast, Access Entry) {
  Access *const Next = Fast.ReadNext;
  *Next = Entry;
  compilerFence(Release);
  Fast.ReadNext = Next + 1;
}

inline void logRead(Thread &T, Access Where) {
  if (T.Fast.ReadNext == T.Reads.End) [[unlikely]]
    growReadLog(T);
  pushRead(T.Fast, Where);
}

/// There is room. See push.
inline void pushOldValue(FastPath &Fast, Word Address, size_t Size) {
  assert(bytesInWord(Address, Size) == Size);
  UndoEntry *const Next = Fast.UndoNext;
  *Next = {makeAccess(Address, Size), loadBytes(Address, Size)};
  compilerFence(Release);
  Fast.UndoNext = Next + 1;
}

inline void logOldValue(Thread &T, Word Address, size_t Size) {
  if (T.Fast.UndoNext == T.Undo.End) [[unlikely]]
    growUndoLog(T, false);
  pushOldValue(T.Fast, Address, Size);
}

/// The entry then only names the lock of its word.
inline void forgetOldValue(UndoEntry &Entry) {
  Entry = {makeAccess(accessAddress(Entry.Where) & -sizeof(Word), 0), 0};
}

[[gnu::cold]] void growActionLog(Thread &T);

inline void logAction(Thread &T, Action New) {
  if (T.Actions.Storage.Begin + T.Actions.Size == T.Actions.Storage.End)
      [[unlikely]]
    growActionLog(T);
  New.UndoMark = undoLog(T).size();
  T.Actions[T.Actions.Size++] = New;
}

/// The newest action on Object since Within began that Accepts, or null. It
/// uses an index, which it first brings up to date.
Action *findAction(Thread &T, const Scope &Within, const void *Object,
                   FunctionRef<bool(const Action &)> Accepts);
/// Before the actions from ActionMark on are moved or removed.
void unindexActions(size_t ActionMark);

/// For a note: how many of the undo entries just before it only name locks.
inline Word &skippedEntriesOf(Action &Note) { return Note.Details[0]; }

Scope &openScope(Thread &T, const Block &Source);

/// Restores memory and runs the undo actions, newest first, back to the start
/// of Target. Keeps the undo entries, since they name the locks; those of a
/// nested block do nothing else from then on.
void rollBack(Thread &T, const Scope &Target);

/// For an undo action: Work.OnFinal runs when transactions may start again.
void postpone(Thread &T, const Action &Work);

/// After a rollback: turns the postponed work into actions.
void logPostponed(Thread &T);

/// After Target alone was rolled back: lets later rollbacks skip its entries.
void noteUndoneEntries(Thread &T, const Scope &Target);

inline bool hasActions(const Thread &T) {
  return T.Actions.Size != T.Outermost.ActionMark;
}

/// Runs the OnSettle and OnFinal handlers of a scope that can no longer be
/// rolled back, in a transaction that goes on. Code without barriers may come
/// next, and must find statics, reference counts and exceptions as it would
/// have left them itself. The scope's releases follow, unless a commit action
/// comes before them.
void finalizeActions(Thread &T, size_t ActionMark);

/// Runs them oldest first, once the transaction is over but before markIdle.
void runCommitActions(Thread &T);

} // namespace tmdb

#endif
