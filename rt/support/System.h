// Memory and calls from the system. The runtime stays off the heap, since the
// program's allocator may itself be in use.
#ifndef TMDB_RT_SUPPORT_SYSTEM_H
#define TMDB_RT_SUPPORT_SYSTEM_H

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stddef.h>
#include <stdint.h>

namespace tmdb {

inline constexpr size_t PageSize = 4096;

/// On overflow, a size that no allocator grants.
inline size_t arraySize(size_t Count, size_t Size) {
  size_t Product = 0;
  return __builtin_mul_overflow(Count, Size, &Product) ? SIZE_MAX : Product;
}

/// Zeroed pages. On failure, stops the program with a message that names What.
void *mapPages(size_t Size, const char *What);
/// Pages may be null. On failure, returns null and leaves them as they were.
void *tryGrowPages(void *Pages, size_t OldSize, size_t NewSize);
void unmapPages(void *Pages, size_t Size);

/// From now on the runtime's own pages lie far from the program's, whose
/// addresses then do not depend on what the runtime does.
void keepPagesApart();
/// Where to map that many bytes, or null for anywhere.
void *placeForPages(size_t Size);

/// Returns false if any of the memory is unreadable. Preserves errno.
bool readSafely(void *To, uintptr_t From, size_t Size);

/// Returns the result, or an error number negated. No interposer or sanitizer
/// sees the call, it leaves errno alone, and it is no cancellation point.
template <typename... Types> long systemCall(long Number, Types... Arguments) {
  const long Words[6] = {(long)Arguments...};
  register long Fourth __asm__("r10") = Words[3];
  register long Fifth __asm__("r8") = Words[4];
  register long Sixth __asm__("r9") = Words[5];
  __asm__ volatile("syscall"
                   : "+a"(Number)
                   : "D"(Words[0]), "S"(Words[1]), "d"(Words[2]), "r"(Fourth),
                     "r"(Fifth), "r"(Sixth)
                   : "rcx", "r11", "memory");
  return Number;
}

class ErrnoGuard {
public:
  ErrnoGuard() = default;
  ErrnoGuard(const ErrnoGuard &) = delete;
  ErrnoGuard &operator=(const ErrnoGuard &) = delete;
  ~ErrnoGuard() { errno = Saved; }

private:
  int Saved = errno;
};

/// Calls Work, whose arithmetic then neither raises the program's
/// floating-point exception flags nor traps.
template <typename Callable> void withOwnFloatingPoint(Callable Work) {
  constexpr unsigned NoTraps = 0x1f80;
  const unsigned Saved = __builtin_ia32_stmxcsr();
  __builtin_ia32_ldmxcsr(NoTraps);
  // The optimizer could move inlined arithmetic past either change.
  [[clang::noinline]] Work();
  __builtin_ia32_ldmxcsr(Saved);
}

/// While a thread has one, what it asks of the C library is the runtime's own
/// business, which the recorder leaves alone. Preserves errno.
class OwnCalls {
public:
  OwnCalls() { ++Depth; }
  OwnCalls(const OwnCalls &) = delete;
  OwnCalls &operator=(const OwnCalls &) = delete;
  ~OwnCalls() { --Depth; }

  static bool areUnderWay() { return Depth; }

private:
  [[gnu::tls_model(
      "initial-exec")]] static inline constinit thread_local unsigned Depth = 0;
  ErrnoGuard SavedErrno;
};

/// Keeps signals from the thread.
class SignalGuard {
public:
  SignalGuard() {
    sigset_t All;
    sigfillset(&All);
    pthread_sigmask(SIG_BLOCK, &All, &Saved);
  }
  SignalGuard(const SignalGuard &) = delete;
  SignalGuard &operator=(const SignalGuard &) = delete;
  ~SignalGuard() { pthread_sigmask(SIG_SETMASK, &Saved, nullptr); }

private:
  sigset_t Saved;
};

} // namespace tmdb

#endif
