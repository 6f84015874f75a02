// Calls the sanitizers' interfaces through weak symbols.
#include "core/Sanitizers.h"

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __asan_handle_no_return();
[[gnu::weak]] void __tsan_acquire(void *Object);
[[gnu::weak]] void __tsan_release(void *Object);
[[gnu::weak]] void __tsan_ignore_thread_begin();
[[gnu::weak]] void __tsan_ignore_thread_end();
}
#pragma GCC visibility pop

namespace tmdb {

static void *AllTransactions;

void announceJump() {
  if (__asan_handle_no_return)
    __asan_handle_no_return();
}

bool hasThreadSanitizer() { return __tsan_ignore_thread_begin != nullptr; }

void announceBegin() {
  if (!hasThreadSanitizer())
    return;
  __tsan_release(static_cast<void *>(&AllTransactions));
  __tsan_ignore_thread_begin();
}

void announceSerial() {
  if (hasThreadSanitizer())
    __tsan_acquire(static_cast<void *>(&AllTransactions));
}

void announceEnd() {
  if (!hasThreadSanitizer())
    return;
  __tsan_ignore_thread_end();
  __tsan_acquire(static_cast<void *>(&AllTransactions));
}

} // namespace tmdb
