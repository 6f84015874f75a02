// The operations on blocks that the library, the API and libitm's ABI use,
// beyond the entry points that compiled code calls.
#ifndef TMDB_RT_CORE_BLOCKS_H
#define TMDB_RT_CORE_BLOCKS_H

#include "core/state/Transaction.h"

namespace tmdb {

/// Begins a block whose code is in the caller's own frame, as GCC's is. Returns
/// Instrumented or Plain, to say which version the caller must run. After an
/// abort, the runtime restores Resume and calls the body that it then chooses.
Body beginBlock(const Block &Source, Body Instrumented, Body Plain,
                const Checkpoint &Resume);

/// If this is set, a transaction that runs alone calls it before any code
/// without barriers. Such code acts at once, so it could otherwise overtake
/// work that earlier commits have put off, such as their output.
inline constinit Atomic<void (*)()> BeforeUninstrumented = {};

inline void prepareForUninstrumented() {
  // Relaxed: the thread runs alone, so it has synchronized with each commit.
  if (void (*Prepare)() = BeforeUninstrumented.load(Relaxed))
    Prepare();
}

/// How many transactions the thread has run between two attempts of another
/// transaction, in the work that a rollback postponed. Begun minus this stays
/// the same for all attempts of one transaction.
inline constinit thread_local uint64_t BegunBetweenAttempts = 0;

/// As retry, but sleeps before the next attempt until something that this
/// attempt read has changed.
[[noreturn]] void retryAfterChange(Thread &T);

/// Rolls Target back and closes it. Returns a copy of Target, to whose
/// checkpoint the caller then jumps. A signal handler's block may reuse the
/// original meanwhile.
[[nodiscard]] Scope cancelScope(Thread &T, const Scope &Target,
                                const Site *Source);

/// As cancelScope, but also jumps, so that the program goes on after the block.
[[noreturn]] void cancelAndResume(Thread &T, const Scope &Target,
                                  const Site *Source);

/// Stops the program if Target can no longer be undone. For the message, What
/// names the operation that wants to cancel it, and Where is that operation's
/// place.
void checkRevocable(const Thread &T, const Scope &Target, const char *What,
                    const char *Where);

} // namespace tmdb

#endif
