// Calls the sanitizers' interfaces through weak symbols.
#include "support/Sanitizers.h"

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __asan_handle_no_return();
[[gnu::weak]] void *__asan_get_current_fake_stack();
[[gnu::weak]] uint64_t __asan_addr_is_in_fake_stack(void *Stack,
                                                    uint64_t Address,
                                                    void **Begin, void **End);
[[gnu::weak]] void __tsan_acquire(void *Object);
[[gnu::weak]] void __tsan_release(void *Object);
[[gnu::weak]] void __tsan_ignore_thread_begin();
[[gnu::weak]] void __tsan_ignore_thread_end();
}
#pragma GCC visibility pop

namespace tmdb {

void announceJump() {
  if (__asan_handle_no_return)
    __asan_handle_no_return();
}

bool isInFakeFrameBelow(uint64_t Address, uint64_t Top) {
  if (!__asan_get_current_fake_stack)
    return false;
  // ASan notes its own frame, which is two words below its caller's.
  constexpr uint64_t Margin = 32;
  const uint64_t Real = __asan_addr_is_in_fake_stack(
      __asan_get_current_fake_stack(), Address, nullptr, nullptr);
  return Real && Real + Margin < Top;
}

bool hasThreadSanitizer() { return __tsan_release != nullptr; }

void announceRelease(void *Object) {
  if (hasThreadSanitizer())
    __tsan_release(Object);
}

void announceAcquire(void *Object) {
  if (hasThreadSanitizer())
    __tsan_acquire(Object);
}

void hideAccesses() {
  if (hasThreadSanitizer())
    __tsan_ignore_thread_begin();
}

void revealAccesses() {
  if (hasThreadSanitizer())
    __tsan_ignore_thread_end();
}

} // namespace tmdb
