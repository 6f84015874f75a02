// A transaction's logs, which let it be checked and undone. The descriptor
// holds them, and this header has the operations on the main four:
// - The read log lists the addresses that were read, for validation and for
//   tmdb_retry.
// - The undo log keeps the old value of each store. With writes in place, it is
//   also the list of the records that the attempt has locked.
// - The action log holds work for a rollback or a commit, such as freeing
//   memory.
// - The log of scopes has the open nested blocks that may cancel. Each scope
//   notes the sizes of the other logs as *marks*, to which `rollBack` returns.
//
// Buffers.h and HashedLog.h are the containers. WriteBuffer.h has the further
// logs of the algorithms that write back. Resources.h builds allocation on the
// action log. It and Compaction.h keep a long attempt's logs from growing
// without need.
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

/// Sets up T.Fast, so that the inline barriers suit the attempt's mode and
/// algorithm, or always call the runtime.
void updateInlineBarriers(Thread &T);
inline void disableInlineBarriers(Thread &T) {
  T.Fast.ReadLimit = nullptr;
  T.Fast.UndoLimit = nullptr;
}

/// Whether a tool needs the logs of reads and writes to keep all their entries.
inline bool keepsWholeLogs(const Thread &T) { return isNeeded(T, WholeLogs); }

// These two make room, and may move or drop the entries of earlier accesses.
[[gnu::cold]] void growReadLog(Thread &T);
[[gnu::cold]] void growUndoLog(Thread &T, bool MayAbort);
/// Frees only the logs that barriers fill.
void freeAccessLogs(Thread &T);
void freeLogs(Thread &T);

/// Frees the logs after a large transaction, unless it has done so recently.
[[gnu::cold]] void shrinkLogs(Thread &T);

/// The last step of a transaction.
inline void becomeIdle(Thread &T) {
  if (T.HasLargeLogs) [[unlikely]]
    shrinkLogs(T);
  markIdle(T);
}

/// The bytes of a read that must come from the attempt's write buffer, because
/// memory does not have them yet.
struct Overlay {
  Word Value = 0;
  Word Mask = 0;

  bool covers(size_t Size) const { return Mask && Mask == bitsOf(Size); }
};

/// Makes room for one undo entry, and aborts if there is no memory. A barrier
/// may abort at any point. A library function may not, so logOldValue stops the
/// program instead.
inline void makeRoomToUndo(Thread &T) {
  if (T.Fast.UndoNext == T.Undo.End) [[unlikely]]
    growUndoLog(T, true);
}

/// The caller has checked that there is room. See `push` for the fence.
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

/// The caller has checked that there is room. See `push` for the fence.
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

/// Makes the entry restore nothing. It remains so that its record gets
/// unlocked.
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

/// The newest action on Object, among those since Within began, for which
/// Accepts returns true; or null. The search uses an index, which it first
/// brings up to date.
Action *findAction(Thread &T, const Scope &Within, const void *Object,
                   FunctionRef<bool(const Action &)> Accepts);
/// Drops the actions from ActionMark on from that index. Call it before they
/// are moved or removed.
void unindexActions(size_t ActionMark);

/// For an action whose handler is ignoreNote: how many of the undo entries just
/// before it restore nothing, so that a rollback can skip them.
inline Word &skippedEntriesOf(Action &Note) { return Note.Details[0]; }

/// Adds a scope for a nested block. The caller fills in its checkpoint.
Scope &openScope(Thread &T, const Block &Source);

/// Restores memory and runs the undo actions, newest first, back to the start
/// of Target. The undo entries stay in the log, since they list the records to
/// unlock. If Target is a nested block, its entries restore nothing from then
/// on.
void rollBack(Thread &T, const Scope &Target);

/// Lets an undo action put off work that may run transactions. Work.OnFinal
/// runs once the thread can start transactions again.
void postpone(Thread &T, const Action &Work);

/// After a rollback: turns the postponed work into actions.
void logPostponed(Thread &T);

/// Call this after a nested block alone was rolled back. It lets later
/// rollbacks skip that block's undo entries.
void noteUndoneEntries(Thread &T, const Scope &Target);

inline bool hasActions(const Thread &T) {
  return T.Actions.Size != T.Outermost.ActionMark;
}

/// Runs the OnSettle and OnFinal handlers of the actions from ActionMark on,
/// when those can no longer be rolled back but the transaction goes on. Code
/// without barriers may come next, and must find statics, reference counts and
/// exceptions as it would have left them itself. The memory and other resources
/// that those actions release go too, unless an earlier commit action may still
/// use them.
void finalizeActions(Thread &T, size_t ActionMark);

/// Runs the handlers for a commit, oldest first. Call it once the transaction
/// is over, but before markIdle.
void runCommitActions(Thread &T);

} // namespace tmdb

#endif
