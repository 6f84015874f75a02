// What the rest of the runtime may ask of the running transaction.
#ifndef TMDB_RT_CORE_TRANSACTION_H
#define TMDB_RT_CORE_TRANSACTION_H

#include "core/Threads.h"

namespace tmdb {

inline bool inTransaction() { return hasDescriptor() && currentThread().Depth; }

inline bool isSerial(const Thread &T) { return T.Mode != RunMode::Speculative; }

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
const Scope *oldestRevocableScope(Thread &T);

inline bool canUndo(Thread &T) {
  return !isIrrevocable(T) || oldestRevocableScope(T);
}

/// Begins a block for a caller that runs it in its own frame, and returns which
/// body that is. A retry calls the chosen body at Resume.
Body beginBlock(const Block &Source, Body Instrumented, Body Plain,
                const Checkpoint &Resume);

/// Rolls a revocable transaction back and runs the outermost block again.
[[noreturn]] void retry(Thread &T, const AbortRecord &Why);

/// The same, but sleeps in between until something that it read has changed.
[[noreturn]] void retryAfterChange(Thread &T);

/// Rolls Target back and closes it. The caller then jumps to the checkpoint of
/// the copy that this returns; a signal handler may have reused the original.
[[nodiscard]] Scope cancelScope(Thread &T, const Scope &Target,
                                const Site *Source);

/// Stops the program if Target is irrevocable. What, at Where, would cancel it.
void checkRevocable(const Thread &T, const Scope &Target, const char *What,
                    const char *Where);

} // namespace tmdb

#endif
