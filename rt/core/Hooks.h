// Rare work at begin and commit. Each has one word, so that a transaction that
// needs none of it pays one load.
#ifndef TMDB_RT_CORE_HOOKS_H
#define TMDB_RT_CORE_HOOKS_H

#include "tmdb/abi/Debugging.h"

namespace tmdb {

/// A set of abi::BeginHook.
alignas(abi::CacheLineSize) inline constinit uint8_t BeginHooks = 0;

/// How many parties must hear of each commit.
alignas(abi::CacheLineSize) inline constinit uint32_t CommitListeners = 0;

/// What the profiler adds to those.
inline constexpr uint32_t ProfilerListens = 1U << 31;

/// The program may call tmdb_retry, which needs barriers to undo and to wait.
inline constinit bool RetryEnabled = false;
/// Any block may reach a transaction_wrap replacement, which only clones call.
inline constinit bool ClonesRequired = false;

/// Constant once the runtime has started. What a run does while it is recorded
/// or replayed must not depend on who else is watching.
inline constinit bool IsRepeatable = false;
/// The recording has settled each conflict, and each wait for one to end.
inline constinit bool IsReplayed = false;

inline uint8_t beginHooks() {
  // Acquire: see updateBeginHooks.
  return __atomic_load_n(&BeginHooks, __ATOMIC_ACQUIRE);
}

inline uint32_t commitListeners() {
  // Sequentially consistent: see Watch.
  return __atomic_load_n(&CommitListeners, __ATOMIC_SEQ_CST);
}

// Relaxed, both: each flag is set before the code that depends on it can run.

inline bool areClonesRequired() {
  return __atomic_load_n(&ClonesRequired, __ATOMIC_RELAXED);
}

/// Whether blocks must run their instrumented code even when they are alone.
inline bool needsClones() {
  return __atomic_load_n(&RetryEnabled, __ATOMIC_RELAXED) ||
         areClonesRequired();
}

} // namespace tmdb

#endif
