// What the runtime knows of glibc beyond its manual.
#ifndef TMDB_RT_PLATFORM_GLIBC_H
#define TMDB_RT_PLATFORM_GLIBC_H

#include <pthread.h>
#include <stdint.h>

extern "C" {
extern void *__dso_handle;
int __cxa_thread_atexit_impl(void (*Function)(void *), void *Argument,
                             void *Module);
}

namespace tmdb::glibc {

/// Whether Address is in the caller's stack, above Here. It may say yes
/// wrongly.
inline bool isInStackAbove(uintptr_t Here, uintptr_t Address) {
  // A thread's own record lies above its stack, except for the first thread.
  const uintptr_t Self = pthread_self();
  return Address >= Here && (Self < Here || Address < Self);
}

/// For the main thread: if it calls exit, Function runs before the handlers of
/// atexit and the destructors of statics.
inline void callFirstAtExit(void (*Function)()) {
  // The destructors of the exiting thread's own variables come first.
  __cxa_thread_atexit_impl(
      [](void *Given) { reinterpret_cast<void (*)()>(Given)(); },
      reinterpret_cast<void *>(Function), &__dso_handle);
}

} // namespace tmdb::glibc

#endif
