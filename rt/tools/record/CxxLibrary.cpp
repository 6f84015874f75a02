// Takes the place of a few functions of the C++ library. That may be part of
// the executable, where no hook would see the calls, so their code is replaced.
#include "support/LoadedFile.h"
#include "tools/record/Calls.h"

#include <sys/random.h>

// A reference from the shared runtime makes an executable export its own copy.
#pragma GCC visibility push(default)
// NOLINTBEGIN(readability-identifier-naming): the names are the library's.
extern "C" [[gnu::weak]] char __cxa_guard_acquire[], __cxa_guard_release[],
    __cxa_guard_abort[], _ZNSt13random_device9_M_getvalEv[];
// NOLINTEND(readability-identifier-naming)
#pragma GCC visibility pop

namespace tmdb::record {

/// The first word of a static variable's guard. The compiler's own check looks
/// at the lowest byte. Acquire and release: they publish the variable.
enum GuardState : uint32_t {
  Uninitialized = 0,
  Initialized = 1,
  Initializing = 1 << 8,
  Awaited = Initializing | 1 << 16,
};

static int acquireGuard(Futex &Guard) {
  const auto IsDone = [&] { return (Guard.load(Acquire) & Initialized) != 0; };
  awaitInitializer(IsDone);
  while (!IsDone()) {
    if (Guard.replace(Uninitialized, Initializing, Acquire)) {
      noteInitializing();
      return 1;
    }
    Guard.replace(Initializing, Awaited, Acquire);
    traps::sleepAsProgram(Guard, Awaited);
  }
  return 0;
}

template <GuardState Outcome> static void releaseGuard(Futex &Guard) {
  if (Guard.exchange(Outcome, Release) == Awaited)
    kernel::wake(Guard);
}

/// libstdc++'s std::random_device would ask the processor.
static unsigned drawRandom() {
  unsigned Bits = 0;
  while (getrandom(&Bits, sizeof(Bits), 0) < 0 && errno == EINTR) {
  }
  return Bits;
}

static void replace(const char *Name, void *Linked, auto *Instead) {
  const auto Redirect = [&](void *Function) {
    if (Function && !traps::redirectFunction(
                        Function, reinterpret_cast<const void *>(Instead)))
      addWarning("the system does not let tmdb replace %s", Name);
  };
  Redirect(Linked);
  forEachLoadedFile([&](const LoadedFile &File) {
    Redirect(File.definitionOf(Name, nullptr));
  });
}

void hookCxxLibrary() {
#define TMDB_REPLACE(Name, ...) replace(#Name, Name, __VA_ARGS__)
  TMDB_REPLACE(__cxa_guard_acquire, acquireGuard);
  TMDB_REPLACE(__cxa_guard_release, releaseGuard<Initialized>);
  TMDB_REPLACE(__cxa_guard_abort, releaseGuard<Uninitialized>);
  TMDB_REPLACE(_ZNSt13random_device9_M_getvalEv, drawRandom);
#undef TMDB_REPLACE
}

} // namespace tmdb::record
