// Locks, the flags of call_once, and atomics. Blocks share these objects with
// code outside transactions, which takes no ownership records and may change
// them at any time. So the undo log cannot serve for them: writing old bytes
// back would erase another thread's change.
//
// Instead, a transaction *defers* whatever would let another thread go on, such
// as an unlock or an atomic store. It keeps a *record* for each object that it
// uses, attached to an action in its log. The action's OnSettle does the
// deferred work at the commit point (core/CommitPoint.h), and its OnUndo gives
// back what the attempt has taken. If something cannot be deferred, the
// transaction becomes irrevocable and uses the object as plain code would.
//
// - Holds.h keeps the records of locks, and Locks.cpp maps each library's
//   functions to it.
// - Once.cpp and Atomics.cpp keep those of flags and of atomics.
// - CommitSteps.h makes the deferred work happen in the program's order.
//
// This header has what those files share.
#ifndef TMDB_RT_LIB_SYNC_DEFERRAL_H
#define TMDB_RT_LIB_SYNC_DEFERRAL_H

#include "core/Blocks.h"
#include "core/CommitPoint.h"
#include "lib/Library.h"
#include "lib/Reasons.h"
#include "support/Report.h"

#include <stdlib.h>

namespace tmdb {

/// Identifies the thread's current transaction. It is the same in each attempt,
/// and never 0.
inline uint64_t transactionNumber(const Thread &T) {
  return T.Begun - BegunBetweenAttempts;
}

/// Makes For take part in this attempt's commit point, and keeps other
/// transactions away from the object until this one ends. May abort.
void reserve(Thread &T, const Participant &For, const void *Object,
             size_t Size);

/// Whether Object is a local variable of the outermost block or of a function
/// that it called. No other thread can reach such an object, and it is gone by
/// the commit.
bool isInBlocksFrames(const Thread &T, const void *Object);
/// Whether the transaction has allocated Object, and whether it has written any
/// of these bytes as ordinary data. Both search the logs, and so are slow.
bool isInNewMemory(const Thread &T, const void *Object);
bool hasPlainWrite(const Thread &T, const void *Object, size_t Size);

/// For an object that another thread is using. Rolls the attempt back, gives
/// other threads some time, and runs the block again. It cannot sleep on the
/// busy object, which another transaction may free as soon as this attempt is
/// over.
[[noreturn]] void backOff(Thread &T);

/// For an attempt that finds out too late that something cannot be deferred. It
/// runs again, and mustNotDefer is then true.
[[noreturn]] void retryWithoutDeferring(Thread &T, const Site *Why);
bool mustNotDefer(const Thread &T);

/// Counts a lock operation or an atomic load. A relaxed block that does very
/// many of them may be spinning, waiting for another thread to answer something
/// that the block has deferred. The transaction then stops deferring.
void notePolling(Thread &T);

/// Makes the transaction irrevocable, which does all its deferred work. The
/// caller then uses the object as plain code would. After
/// retryWithoutDeferring, messages give that call's reason in place of Why.
void stopDeferring(const Site *Why);

/// The newest record that the participant has for Object, or null. An action
/// keeps the address of its record in its first detail.
template <typename Record>
Record *findRecord(Thread &T, const Participant &Of, const void *Object) {
  const Action *Found =
      findAction(T, T.Outermost, Object, [&](const Action &Each) {
        return Each.OnSettle == Of.Settle &&
               addressOf(Each.Object) == addressOf(Object);
      });
  return Found ? std::bit_cast<Record *>(Found->Details[0]) : nullptr;
}

template <typename Record, typename Visitor>
void forEachRecord(Thread &T, const Participant &Of, Visitor Visit) {
  for (size_t I = T.Outermost.ActionMark; I != T.Actions.Size; ++I)
    if (T.Actions[I].OnSettle == Of.Settle)
      Visit(*std::bit_cast<Record *>(T.Actions[I].Details[0]));
}

/// Allocates a record, and logs its action. Both OnUndo and the participant's
/// Settle must free the record.
template <typename Record>
Record &addRecord(Thread &T, const Participant &Of, Action::Handler OnUndo,
                  void *Object, const Record &Initial) {
  auto *New = static_cast<Record *>(malloc(sizeof(Record)));
  if (!New)
    fatal("out of memory: a transaction cannot use a lock or an atomic");
  *New = Initial;
  logAction(T, {.OnUndo = OnUndo,
                .OnSettle = Of.Settle,
                .Object = Object,
                .Details = {addressOf(New)}});
  return *New;
}

/// Changes a field of a record so that a nested cancel changes it back.
template <typename Type>
void setUndoably(Type &Field, std::type_identity_t<Type> Value) {
  savePrivate(static_cast<void *>(&Field), sizeof(Field));
  Field = Value;
}

} // namespace tmdb

#endif
