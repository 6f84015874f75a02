// The core of the STM. The files of this folder take a transaction through its
// life, and docs/internals/algorithms.md describes the algorithms that they
// call.
//
// 1. Begin.cpp starts a transaction, and then an attempt, in the way that
// Plan.cpp chooses: speculatively, or alone under the serial lock. It saves a
// checkpoint and calls the block's body. BeginNested.cpp opens inner blocks.
// 2. The body's loads and stores go through inline barriers, which fall back on
// Barriers.cpp. That calls the algorithm, which logs them and finds conflicts.
// 3. The body ends in Commit.cpp, which makes the writes final, waits for
// doomed attempts, and runs the commit actions.
// 4. A conflict instead calls `retry`, in Abort.cpp. That plays the logs back,
// and jumps to the checkpoint for another attempt. Cancel.cpp uses the same
// rollback, but goes on after the block.
//
// The subfolders are lower layers. From the bottom, they are state/, events/,
// threads/, logs/ and serial/, and algorithms/. Only modules/ builds on this
// folder. Blocks.h is for the library and the APIs, and Seam.h is for tools.
//
// This header has the steps that begin, commit and abort have in common.
#ifndef TMDB_RT_CORE_ATTEMPT_H
#define TMDB_RT_CORE_ATTEMPT_H

#include "core/logs/Logs.h"
#include "core/serial/SerialLock.h"
#include "core/state/Orecs.h"
#include "core/state/Transaction.h"

#include <algorithm>

namespace tmdb {

/// Plans and starts an attempt whose logs are clear, waiting for other threads
/// if it must. Returns the body to run.
Body startAttempt(Thread &T);

inline void leaveSerial(Thread &T) {
  T.IrrevocableDepth = 0;
  Serial.unlock();
}

/// Whether the attempt still has any record locked. Only assertions use this.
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

/// Call this after a speculative attempt has committed or been cancelled,
/// before the program goes on. It waits until no doomed attempt can touch data
/// that the program may now treat as private, as far as the options promise
/// that.
void awaitPrivacyInGeneral(Thread &T);

} // namespace tmdb

#endif
