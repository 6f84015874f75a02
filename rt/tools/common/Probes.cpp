// Turns the trace probes into events.
#include "tools/common/Probes.h"
#include "support/Interpose.h"
#include "tools/common/Hooks.h"
#include "tools/common/ThreadCreation.h"

#include <utility>

uint8_t __tmdb_tracing;

namespace tmdb::probes {

/// A debugger may turn the history on or off between the two probes of one
/// access. The events go to every tool, so that none misses half of a pair.
static constexpr ToolSet EveryTool = ~ToolSet{};

static Atomic<bool> HasProbes, IsAwake;

// Relaxed: the flag publishes no other data.
bool hasProbes() { return HasProbes.load(Relaxed); }

void wake() {
  // Acquire, with the release below: a thread that sees the flag finds the
  // hooks in place.
  if (IsAwake.load(Acquire)) [[likely]]
    return;
  const OwnCalls Unrecorded;
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  pthread_once(&Once, [] {
    numberThreadsByCreation();
    hooks::listHeldLocks();
    // Relaxed: a thread that sees the store late only skips a few more probes.
    atomically(__tmdb_tracing).store(1, Relaxed);
    IsAwake.store(true, Release);
  });
}

} // namespace tmdb::probes

using namespace tmdb;
using namespace tmdb::probes;

void __tmdb_trace_register(uint32_t AbiVersion) {
  const ErrnoGuard SavedErrno;
  checkAbiVersion(__builtin_return_address(0), AbiVersion);
  startRuntime();
  // Relaxed: see hasProbes.
  if (!HasProbes.exchange(true, Relaxed))
    numberThreadsByCreation();
  refreshInterposers();
  ProbesLoaded.tell(EveryTool);
}

// This is a macro because the builtins must be evaluated in the function that
// the program called.
#define TMDB_PROBE(Source)                                                     \
  (Probe{Source, addressOf(__builtin_return_address(0)),                       \
         addressOf(__builtin_frame_address(0))})

/// Remembers the site as the thread's latest, unless it is in a library's
/// header.
static void notePlace(const abi::Site *Site) {
  probes::wake();
  if (Site->Kind == abi::SiteKind::Traced)
    OwnState.Latest = Site;
}

void __tmdb_trace_access(const void *Address, size_t Size, uint32_t Flags,
                         const abi::Site *Site) {
  notePlace(Site);
  BeforeAccess.tell(EveryTool, TMDB_PROBE(Site), addressOf(Address), Size,
                    Flags);
}

bool __tmdb_trace_weak_exchange(const void *Address, size_t Size,
                                const abi::Site *Site) {
  notePlace(Site);
  OwnExchange = Exchange::Weak;
  BeforeAccess.tell(EveryTool, TMDB_PROBE(Site), addressOf(Address), Size,
                    AccessReads | AccessWrites | AccessIsAtomic);
  return std::exchange(OwnExchange, Exchange::None) == Exchange::Failing;
}

void __tmdb_trace_done() { hooks::tellInReverse(AfterAccess, EveryTool); }

void __tmdb_trace_call(const abi::Site *Site) {
  probes::wake();
  OwnState.Latest = Site;
  BeforeCall.tell(EveryTool, TMDB_PROBE(Site));
}

void __tmdb_trace_leave(const void *Argument, uint32_t Reach,
                        const abi::Site *Site) {
  BeforeLeaving.tell(EveryTool, TMDB_PROBE(Site), addressOf(Argument),
                     static_cast<abi::Reach>(Reach));
}

void *__tmdb_trace_target(void *Function) {
  BeforeHookedCall.tell(EveryTool, TMDB_PROBE(nullptr));
  return hookFor(Function);
}
