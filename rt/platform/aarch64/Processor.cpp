// Finds a thread's clean-ups from its thread pointer.
#ifdef __aarch64__

#include "platform/aarch64/Processor.h"

#include <pthread.h>

intptr_t __tmdb_cleanups_offset = 0;

intptr_t __tmdb_find_cleanups() {
  constexpr intptr_t PlaceInRecord = 0xf8;
  const intptr_t Offset = pthread_self() + PlaceInRecord -
                          std::bit_cast<intptr_t>(__builtin_thread_pointer());
  // Relaxed: see cleanupsOffset.
  __atomic_store_n(&__tmdb_cleanups_offset, Offset, __ATOMIC_RELAXED);
  return Offset;
}

#endif
