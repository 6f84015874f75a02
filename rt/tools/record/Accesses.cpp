// Records and replays the order of the memory accesses that have trace probes.
// Each is one event, so atomics and data races repeat in code that has probes.
#include "support/Mutex.h"
#include "tools/common/Probes.h"
#include "tools/record/Signals.h"

#include <utility>

namespace tmdb::record {

/// Held from an access's ticket until after the access, so that the tickets
/// have the order of the accesses.
static constinit Mutex AccessMutex;
static thread_local bool IsInAccess;

static void beforeAccess(const probes::Probe &At, uintptr_t, size_t, uint32_t) {
  // A copy of memory has two BeforeAccess probes, one for each side, and is one
  // event.
  if (mode() == Mode::Off || IsInAccess)
    return;
  takeSignals();
  IsInAccess = true;
  const uint64_t Tag = 1 + At.Source->Line % 127;
  if (ThreadMode == Mode::Replaying) {
    await(Kind::Access, Tag,
          "made an access with a trace probe, at another line or time");
  } else {
    AccessMutex.lock();
    writeTicket(Kind::Access, {Tag});
  }
}

bool isInAccess() { return IsInAccess; }

void closeAccess() {
  if (std::exchange(IsInAccess, false))
    ThreadMode == Mode::Replaying ? finish() : AccessMutex.unlock();
}

void listenToProbes(Tool Self) {
  Self.on(probes::ProbesLoaded, [] {
    if (mode() != Mode::Off)
      probes::wake();
  });
  Self.on(probes::BeforeAccess, beforeAccess);
  Self.on(probes::AfterAccess, [] {
    if (mode() != Mode::Off)
      closeAccess();
  });
}

} // namespace tmdb::record
