// Runs a function when a thread exits.
#ifndef TMDB_RT_TOOLS_COMMON_THREADEXIT_H
#define TMDB_RT_TOOLS_COMMON_THREADEXIT_H

#include "support/Report.h"

#include <bit>
#include <limits.h>
#include <pthread.h>
#include <stdint.h>

namespace tmdb {

/// By default it runs after the program's own destructors, but before the last
/// round of them, in which a sanitizer ends its view of the thread.
template <void (*Function)(),
          uintptr_t InRound = PTHREAD_DESTRUCTOR_ITERATIONS - 1>
class AtThreadExit {
public:
  /// Once, before any thread enrols.
  static void prepare() {
    if (pthread_key_create(&Key, destroy))
      fatal("cannot create a thread-specific key");
  }

  static void enrol() { awaitRound(1); }

private:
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
