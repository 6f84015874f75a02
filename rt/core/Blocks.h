// What the layers above may do with blocks, beyond the entry points.
#ifndef TMDB_RT_CORE_BLOCKS_H
#define TMDB_RT_CORE_BLOCKS_H

#include "core/state/Transaction.h"

namespace tmdb {

/// Begins a block for a caller that runs it in its own frame, and returns which
/// body that is. A retry calls the chosen body at Resume.
Body beginBlock(const Block &Source, Body Instrumented, Body Plain,
                const Checkpoint &Resume);

/// If set, a transaction that runs alone calls it before any code without
/// barriers, which might otherwise overtake what earlier commits have put off.
inline constinit Atomic<void (*)()> BeforeUninstrumented = {};

inline void prepareForUninstrumented() {
  // Relaxed: the thread runs alone, so it has synchronized with each commit.
  if (void (*Prepare)() = BeforeUninstrumented.load(Relaxed))
    Prepare();
}

/// The transactions that the thread has run between two attempts of another.
inline constinit thread_local uint64_t BegunBetweenAttempts = 0;

/// As retry, but sleeps in between until something that it read has changed.
[[noreturn]] void retryAfterChange(Thread &T);

/// Rolls Target back and closes it. The caller then jumps to the checkpoint of
/// the copy that this returns; a signal handler may have reused the original.
[[nodiscard]] Scope cancelScope(Thread &T, const Scope &Target,
                                const Site *Source);

/// The same with the jump, so that the program goes on behind the block.
[[noreturn]] void cancelAndResume(Thread &T, const Scope &Target,
                                  const Site *Source);

/// Stops the program if Target is irrevocable. What, at Where, would cancel it.
void checkRevocable(const Thread &T, const Scope &Target, const char *What,
                    const char *Where);

} // namespace tmdb

#endif
