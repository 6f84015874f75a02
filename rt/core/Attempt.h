// The steps of an attempt that begin, commit and abort have in common.
#ifndef TMDB_RT_CORE_ATTEMPT_H
#define TMDB_RT_CORE_ATTEMPT_H

#include "core/logs/Logs.h"
#include "core/serial/SerialLock.h"
#include "core/state/Orecs.h"
#include "core/state/Transaction.h"

#include <algorithm>

namespace tmdb {

/// Starts an attempt whose logs are clear, and returns the body to run.
Body startAttempt(Thread &T);

inline void leaveSerial(Thread &T) {
  T.IrrevocableDepth = 0;
  Serial.unlock();
}

/// For assertions.
inline bool holdsRecords(const Thread &T) {
  const auto IsHeld = [&](const auto &Entry) {
    return loadOrec(orecFor(Entry.Where)) == T.Fast.LockWord;
  };
  return std::ranges::any_of(undoLog(T), IsHeld) ||
         std::ranges::any_of(entries(T.Locks), IsHeld);
}

/// Closes the nested blocks deeper than Depth.
inline void closeNested(Thread &T, uint32_t Depth) {
  assert(Depth && Depth <= T.Depth);
  T.Depth = Depth;
  T.IrrevocableDepth = std::min(T.IrrevocableDepth, Depth);
  while (T.Nested.Size && T.Nested[T.Nested.Size - 1].OuterDepth >= Depth)
    --T.Nested.Size;
}

/// After a speculative attempt whose outcome the program will see: waits for
/// other threads, as far as the options promise.
void awaitPrivacyInGeneral(Thread &T);

} // namespace tmdb

#endif
