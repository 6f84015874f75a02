// Orders the accesses that have trace probes.
#include "support/Mutex.h"
#include "tools/record/Record.h"
#include "tools/record/Streams.h"

#include <utility>

namespace tmdb::record {

/// Makes a probed access and its ticket one step.
static constinit Mutex AccessMutex;
static thread_local bool IsInAccess;

void beforeAccess(const Site &Source) {
  // A copy has two first probes.
  if (std::exchange(IsInAccess, true))
    return;
  const uint64_t Tag = 1 + Source.Line % 127;
  if (ThreadMode == Mode::Replaying) {
    await(Kind::Access, Tag,
          "made an access with a trace probe, at another line or time");
  } else {
    AccessMutex.lock();
    writeTicket(Kind::Access, {Tag});
  }
}

void afterAccess() {
  if (std::exchange(IsInAccess, false))
    ThreadMode == Mode::Replaying ? finish() : AccessMutex.unlock();
}

} // namespace tmdb::record
