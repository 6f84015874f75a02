// Defines the root of the checker's records, and the mutex that guards them.
#include "lockorder/State.h"

#include "support/Mutex.h"
#include "support/Sanitizers.h"

#include <pthread.h>

constinit tmdb::abi::LockRoot __tmdb_locks = [] {
  tmdb::abi::LockRoot Root = {};
  Root.Version = tmdb::abi::DebugVersion;
  return Root;
}();

namespace tmdb::lockorder {

static constinit Mutex GraphMutex;

GraphGuard::GraphGuard() : IsOutermost(!HasGraphGuard) {
  if (!IsOutermost)
    return;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &SavedCancelState);
  HasGraphGuard = true;
  // TSan does not see this mutex, but does see the checker's calls of memcpy,
  // and would report them as races.
  hideAccesses();
  GraphMutex.lock();
}

GraphGuard::~GraphGuard() {
  if (IsOutermost) {
    GraphMutex.unlock();
    revealAccesses();
    HasGraphGuard = false;
    pthread_setcancelstate(SavedCancelState, nullptr);
  }
}

} // namespace tmdb::lockorder
