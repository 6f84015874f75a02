// What the rest of the runtime may ask of the running transaction.
#ifndef TMDB_RT_CORE_STATE_TRANSACTION_H
#define TMDB_RT_CORE_STATE_TRANSACTION_H

#include "core/state/Descriptor.h"
#include <algorithm>

namespace tmdb {

inline bool hasDescriptor() { return __tmdb_thread != nullptr; }
inline Thread &currentThread() {
  return *reinterpret_cast<Thread *>(__tmdb_thread);
}

/// Whoever stops the thread anywhere sees the state change in order.
inline void setState([[maybe_unused]] Thread &T,
                     [[maybe_unused]] Status State) {
#ifndef TMDB_WITHOUT_STATE
  compilerFence();
  T.State = State;
  compilerFence();
#endif
}

// From markBusy to markIdle a signal handler's block counts as nested, and
// finds no checkpoint or its own frame below that; see checkNesting.

inline void markBusy(Thread &T) {
  T.Depth = 1;
  compilerFence();
}

inline void markIdle(Thread &T) {
  T.Outermost.Resume.StackPointer = 0;
  compilerFence();
  T.Depth = 0;
}

inline bool inTransaction() { return hasDescriptor() && currentThread().Depth; }

inline bool isSerial(const Thread &T) { return T.Mode != RunMode::Speculative; }

/// The attempt before could not grow a log, so this one should keep none.
inline bool lacksMemory(const Thread &T) {
  return T.Retries && T.LastAbort.Cause == AbortCause::OutOfMemory;
}

inline bool mayCancel(const Block &Source) {
  return (Source.Flags & BlockMayCancel) != 0;
}

/// A nested block that began afterwards can still be cancelled.
inline bool isIrrevocable(const Thread &T) {
  return isSerial(T) && (T.RunsPlain || T.IrrevocableDepth);
}

inline Scope &innermostScope(Thread &T) {
  return T.Nested.Size ? T.Nested[T.Nested.Size - 1] : T.Outermost;
}

/// As far as a rollback can go, or null if none can happen.
inline const Scope *oldestRevocableScope(const Thread &T) {
  if (!isIrrevocable(T))
    return &T.Outermost;
  const std::span<Scope> Open = entries(T.Nested);
  const auto Found = std::ranges::lower_bound(Open, T.IrrevocableDepth, {},
                                              &Scope::OuterDepth);
  return Found == Open.end() ? nullptr : &*Found;
}

inline bool canUndo(const Thread &T) {
  return !isIrrevocable(T) || oldestRevocableScope(T);
}

/// Rolls a revocable transaction back and runs the outermost block again.
/// It is how the lower layers throw, and their only call of a higher one.
[[noreturn]] void retry(Thread &T, const AbortRecord &Why);

inline void heedAbortRequest(Thread &T, const Site *Source) {
  // Relaxed: the thread asks itself, or is asked while it is stopped.
  if (!T.AbortRequested.load(Relaxed)) [[likely]]
    return;
  T.AbortRequested.store(false, Relaxed);
  if (!isIrrevocable(T))
    retry(T, {.Cause = AbortCause::Requested, .Source = Source});
}

} // namespace tmdb

#endif
