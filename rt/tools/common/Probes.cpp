// Passes what the probes see to the scheduler, and then to the history.
#include "core/Seam.h"
#include "support/Interpose.h"
#include "tools/common/Thread.h"
#include "tools/common/ThreadCreation.h"
#include "tools/history/History.h"
#include "tools/record/Log.h"
#include "tools/record/Record.h"
#include "tools/schedule/Scheduler.h"
#include "tools/sections/Sections.h"

#include <bit>

uint8_t __tmdb_tracing;

namespace tmdb::trace {

static bool HasProbes, IsAwake;

bool hasProbes() {
  // Relaxed: it only changes what a message says.
  return __atomic_load_n(&HasProbes, __ATOMIC_RELAXED);
}

void wake() {
  // Acquire, and release below: the hooks are in place.
  if (__atomic_load_n(&IsAwake, __ATOMIC_ACQUIRE)) [[likely]]
    return;
  const OwnCalls Unrecorded;
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  pthread_once(&Once, [] {
    numberThreadsByCreation();
    hookLocks();
    // Relaxed: a thread that sees it late only skips some probes.
    __atomic_store_n(&__tmdb_tracing, 1, __ATOMIC_RELAXED);
    __atomic_store_n(&IsAwake, true, __ATOMIC_RELEASE);
  });
}

std::span<const HeldLock> heldLocks() { return OwnTrace.Held; }

} // namespace tmdb::trace

using namespace tmdb;
using namespace tmdb::trace;

void __tmdb_trace_register(uint32_t AbiVersion) {
  const ErrnoGuard SavedErrno;
  checkAbiVersion(__builtin_return_address(0), AbiVersion);
  startRuntime();
  // Relaxed: see hasProbes.
  if (!__atomic_exchange_n(&HasProbes, true, __ATOMIC_RELAXED))
    numberThreadsByCreation();
  refreshInterposers();
  schedule::noteProbes();
  if (sections::IsOn)
    sections::noteProbes();
  if (record::mode() != record::Mode::Off)
    wake();
}

#define TMDB_PROBE(Source)                                                     \
  (schedule::Probe{Source,                                                     \
                   std::bit_cast<uintptr_t>(__builtin_return_address(0)),      \
                   std::bit_cast<uintptr_t>(__builtin_frame_address(0))})

void __tmdb_trace_access(const void *Address, size_t Size, uint32_t Flags,
                         const abi::Site *Site) {
  wake();
  if (Site->Kind == abi::SiteKind::Traced)
    OwnTrace.Latest = Site;
  const auto Bytes = std::bit_cast<uintptr_t>(Address);
  if (schedule::isScheduled())
    schedule::reachAccess(TMDB_PROBE(Site), Bytes, Size, Flags);
  if (record::mode() != record::Mode::Off)
    record::beforeAccess(*Site);
  if (sections::IsOn)
    sections::noteAccess(Bytes, Size, Flags);
  history::beforeAccess(Bytes, Size, Flags,
                        OwnTrace.Latest ? OwnTrace.Latest : Site);
}

void __tmdb_trace_done() {
  history::afterAccess();
  if (record::mode() != record::Mode::Off)
    record::afterAccess();
  if (schedule::isScheduled())
    schedule::finishAccess();
}

void __tmdb_trace_call(const abi::Site *Site) {
  wake();
  OwnTrace.Latest = Site;
  if (schedule::isScheduled())
    schedule::reachCall(TMDB_PROBE(Site));
}

void *__tmdb_trace_target(void *Function) { return hookFor(Function); }
