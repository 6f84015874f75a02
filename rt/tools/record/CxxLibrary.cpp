// Replaces the C++ library's guards of static variables, and its source of
// random numbers. The library may be linked into the executable, where no hook
// would see the calls, so the functions' code is overwritten with a jump.
#include "support/LoadedFile.h"
#include "tools/record/Calls.h"

#include <sys/random.h>

// If an executable has its own copy of these, a reference from the shared
// runtime makes the linker export that copy, so that it can be found.
#pragma GCC visibility push(default)
// NOLINTBEGIN(readability-identifier-naming): the names are the library's.
extern "C" [[gnu::weak]] char __cxa_guard_acquire[], __cxa_guard_release[],
    __cxa_guard_abort[], _ZNSt13random_device9_M_getvalEv[];
// NOLINTEND(readability-identifier-naming)
#pragma GCC visibility pop

namespace tmdb::record {

/// The first word of a static variable's guard. The inline check in compiled
/// code looks at the lowest byte. Accesses are acquire and release, because the
/// guard publishes the variable.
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

/// libstdc++'s std::random_device would use an instruction such as rdrand,
/// which cannot be recorded. This makes a system call instead.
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
