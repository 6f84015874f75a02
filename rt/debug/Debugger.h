// What the rest of the runtime tells a debugger. None of it is on the default
// algorithm's path: a debugger sends every transaction down the general one.
#ifndef TMDB_RT_DEBUG_DEBUGGER_H
#define TMDB_RT_DEBUG_DEBUGGER_H

#include "core/Contention.h"
#include "tmdb/abi/Debugging.h"

extern "C" [[gnu::visibility("default")]] tmdb::abi::DebugRoot __tmdb_debug;

namespace tmdb::debug {

/// A debugger changes memory only while all threads are stopped, so any order
/// will do; but each look must be a fresh one.
template <typename Type> Type peek(const Type &Field) {
  return *static_cast<const volatile Type *>(&Field);
}

inline bool isAttached() { return peek(__tmdb_debug.Attached); }

/// Once the algorithm is chosen.
void start();

/// Aborts if a debugger has asked for that.
void obeyAbortRequest(Thread &T, const Site *Source);
inline void heedAbortRequest(Thread &T, const Site *Source) {
  if (peek(T.AbortRequested)) [[unlikely]]
    obeyAbortRequest(T, Source);
}

// Events. Each does nothing unless a debugger is attached.

void reportBegin(Thread &T);
void reportEnter(Thread &T, const Block &Source, Body Code,
                 const Checkpoint *Resume);
void reportResume(Thread &T, const Checkpoint &Resume);
void reportCommit(Thread &T);
/// After LastAbort is set, and before the rollback.
void reportAbort(Thread &T);
void reportRollback(Thread &T);
void reportAbortOther(Thread &T, const Conflict &Met);

/// A breakpoint, or with Text an assertion, whose transaction has committed.
void reportSource(const char *File, uint32_t Line, const char *Text);

} // namespace tmdb::debug

#endif
