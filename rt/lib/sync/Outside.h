// For the objects that blocks share with code outside transactions: locks, the
// flags of call_once, and atomics. That code takes no ownership record, so a
// rollback must never write old bytes back to one.
#ifndef TMDB_RT_LIB_SYNC_OUTSIDE_H
#define TMDB_RT_LIB_SYNC_OUTSIDE_H

#include "core/Blocks.h"
#include "core/CommitPoint.h"
#include "lib/Library.h"
#include "support/Report.h"

#include <stdlib.h>

namespace tmdb {

/// The same in each of its attempts, and never 0.
inline uint64_t transactionNumber(const Thread &T) {
  return T.Begun - BegunBetweenAttempts;
}

/// Enlists, and keeps other transactions from the object until this one ends.
/// May abort.
void reserve(Thread &T, const Participant &For, const void *Object,
             size_t Size);

/// No other thread can reach such an object, and it is gone by the commit.
bool isInBlocksFrames(const Thread &T, const void *Object);
/// These two search the logs.
bool isInNewMemory(const Thread &T, const void *Object);
bool hasPlainWrite(const Thread &T, const void *Object, size_t Size);

/// Rolls the attempt back, gives other threads some time, and runs it again. It
/// cannot sleep on the object that was busy, which another transaction may free
/// as soon as this attempt is over.
[[noreturn]] void backOff(Thread &T);

/// For an attempt that finds out too late that something cannot be deferred. It
/// runs again, and mustNotDefer is then true.
[[noreturn]] void retryWithoutDeferring(Thread &T);
bool mustNotDefer(const Thread &T);

/// A relaxed block that looks this often may be waiting for an answer to
/// something that it has deferred. So it then stops deferring.
void notePolling(Thread &T);

/// Settles all records. The caller then uses the object as plain code would.
inline void stopDeferring() { __tmdb_become_irrevocable(nullptr); }

/// The record that the newest such action on Object has as its first detail.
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

/// Both handlers must free it.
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
