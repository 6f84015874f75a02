// Runs a function when a thread exits.
#ifndef TMDB_RT_TOOLS_COMMON_THREADEXIT_H
#define TMDB_RT_TOOLS_COMMON_THREADEXIT_H

#include "support/Report.h"

#include <bit>
#include <limits.h>
#include <pthread.h>
#include <stdint.h>

namespace tmdb {

/// Calls Function on each thread that has enrolled, as that thread exits.
///
/// The C library runs the destructors of thread-specific keys in up to
/// PTHREAD_DESTRUCTOR_ITERATIONS rounds, and Function runs in round InRound.
/// The default is the last round but one. That is after the program's own
/// destructors, and before the last round, in which a sanitizer discards its
/// state for the thread.
template <void (*Function)(),
          uintptr_t InRound = PTHREAD_DESTRUCTOR_ITERATIONS - 1>
class AtThreadExit {
public:
  /// Call this once, before any thread enrols.
  static void prepare() {
    if (pthread_key_create(&Key, destroy))
      fatal("cannot create a thread-specific key");
  }

  /// Asks for Function to be called when the calling thread exits.
  static void enrol() { awaitRound(1); }

private:
  /// The key's value is the number of the round in which `destroy` runs next.
  /// Setting it from a destructor makes the C library run another round.
  static void awaitRound(uintptr_t Round) {
    pthread_setspecific(Key, std::bit_cast<void *>(Round));
  }

  static void destroy(void *Value) {
    const auto Round = std::bit_cast<uintptr_t>(Value);
    if (Round < InRound)
      awaitRound(Round + 1);
    else
      Function();
  }

  static inline pthread_key_t Key;
};

} // namespace tmdb

#endif
