// Records and replays the order of the memory accesses that have trace probes.
// Each is one event, so atomics and data races repeat in code that has probes.
// Once there is such code, each operation of a block on an atomic is an event
// too, since it may race with those accesses.
#include "support/Mutex.h"
#include "tools/common/Probes.h"
#include "tools/record/Signals.h"

#include <utility>

namespace tmdb::record {

/// Held from an access's ticket until after the access, so that the tickets
/// have the order of the accesses.
static constinit Mutex AccessMutex;
static thread_local bool IsInAccess;

static void openAccess(uint64_t Tag) {
  IsInAccess = true;
  if (ThreadMode == Mode::Replaying) {
    await(Kind::Access, Tag,
          "made an access with a trace probe, at another line or time");
  } else {
    AccessMutex.lock();
    writeTicket(Kind::Access, {Tag});
  }
}

/// A probe's tag is made from its line, and is at most this.
static constexpr uint64_t LastLineTag = 127;

static void beforeAccess(const probes::Probe &At, uintptr_t, size_t, uint32_t) {
  // A copy of memory has two BeforeAccess probes, one for each side, and is one
  // event.
  if (mode() == Mode::Off || IsInAccess)
    return;
  takeSignals();
  openAccess(1 + At.Source->Line % LastLineTag);
}

static void beforeAtomicInBlock(const Thread &T) {
  if (mode() == Mode::Off || !probes::hasProbes())
    return;
  // A speculative read could wait or abort while it holds AccessMutex.
  if (!isSerial(T))
    request::abort({.Cause = AbortCause::Exclusive});
  openAccess(LastLineTag + 1);
}

static void afterAccess() {
  if (mode() != Mode::Off)
    closeAccess();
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
  Self.on(probes::AfterAccess, afterAccess);
  Self.on(events::BeforeAtomicOperation, beforeAtomicInBlock);
  Self.on(events::AfterAtomicOperation, [](const Thread &) { afterAccess(); });
}

} // namespace tmdb::record
