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

/// The fences keep the store in its place, so that a tool which stops the
/// thread at any instruction finds a state that agrees with the other fields.
inline void setState([[maybe_unused]] Thread &T,
                     [[maybe_unused]] Status State) {
#ifndef TMDB_WITHOUT_STATE
  compilerFence();
  T.State = State;
  compilerFence();
#endif
}

// These two enclose all that the runtime does for a transaction. Between them
// Depth is not 0, so a block in a signal handler looks like a nested block.
// checkNesting catches it all the same: either the outermost checkpoint has no
// stack pointer yet, or a signal's frame lies below that stack pointer.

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

/// Whether the previous attempt could not grow a log. If so, this one should
/// run without logs.
inline bool lacksMemory(const Thread &T) {
  return T.Retries && T.LastAbort.Cause == AbortCause::OutOfMemory;
}

inline bool mayCancel(const Block &Source) {
  return (Source.Flags & BlockMayCancel) != 0;
}

/// Whether the outermost block can no longer be undone. A nested block that
/// began after the irrevocable operation can still be cancelled.
inline bool isIrrevocable(const Thread &T) {
  return isSerial(T) && (T.RunsPlain || T.IrrevocableDepth);
}

inline Scope &innermostScope(Thread &T) {
  return T.Nested.Size ? T.Nested[T.Nested.Size - 1] : T.Outermost;
}

/// The outermost scope that can still be rolled back, or null if none can.
inline const Scope *oldestRevocableScope(const Thread &T) {
  if (!isIrrevocable(T))
    return &T.Outermost;
  const std::span<Scope> Open = entries(T.Nested);
  const auto Found = std::ranges::lower_bound(Open, T.IrrevocableDepth, {},
                                              &Scope::OuterDepth);
  return Found == Open.end() ? nullptr : &*Found;
}

/// Whether any rollback could still undo what the transaction does next.
inline bool canUndo(const Thread &T) {
  return !isIrrevocable(T) || oldestRevocableScope(T);
}

/// Rolls a revocable transaction back and runs the outermost block again. The
/// lower layers use this as they would throw an exception. It is defined in
/// Abort.cpp, and is their only call of a higher layer.
[[noreturn]] void retry(Thread &T, const AbortRecord &Why);

/// Aborts the attempt if a tool has asked for that, and it can be undone.
inline void heedAbortRequest(Thread &T, const Site *Source) {
  // Relaxed: the flag is set either by this thread, or from outside while this
  // thread is stopped.
  if (!T.AbortRequested.load(Relaxed)) [[likely]]
    return;
  T.AbortRequested.store(false, Relaxed);
  if (!isIrrevocable(T))
    retry(T, {.Cause = AbortCause::Requested, .Source = Source});
}

} // namespace tmdb

#endif
