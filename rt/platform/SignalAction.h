// A signal's action in the kernel's own layout, which is not that of glibc's
// `struct sigaction`. Using it bypasses any sanitizer that wraps `sigaction`.
#ifndef TMDB_RT_PLATFORM_SIGNALACTION_H
#define TMDB_RT_PLATFORM_SIGNALACTION_H

#include "platform/SystemCalls.h"

#include <bit>
#include <signal.h>

namespace tmdb::kernel {

/// A bit for each signal, where bit 0 stands for signal 1.
using SignalSet = uint64_t;

struct SignalAction {
  using Function = void (*)(int, siginfo_t *, void *);

  bool isIgnored() const {
    return std::bit_cast<uintptr_t>(Handler) ==
           std::bit_cast<uintptr_t>(SIG_IGN);
  }
  /// False for SIG_DFL and SIG_IGN.
  bool hasHandler() const { return Handler && !isIgnored(); }

  // Both return 0, or an error number negated.

  /// Fills this object with the signal's current action.
  long fetch(int Signal) {
    return sys::rt_sigaction(Signal, nullptr, this, sizeof(Blocked));
  }
  long install(int Signal) const {
    return sys::rt_sigaction(Signal, this, nullptr, sizeof(Blocked));
  }

  Function Handler = nullptr;
  uint64_t Flags = 0;
  const void *Restorer = nullptr;
  SignalSet Blocked = 0;
};

} // namespace tmdb::kernel

#endif
