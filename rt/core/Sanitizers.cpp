// Calls the sanitizers' interfaces through weak symbols.
#include "core/Sanitizers.h"

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __asan_handle_no_return();
[[gnu::weak]] void *__asan_get_current_fake_stack();
[[gnu::weak]] uint64_t __asan_addr_is_in_fake_stack(void *Stack,
                                                    uint64_t Address,
                                                    void **Begin, void **End);
[[gnu::weak]] void __tsan_acquire(void *Object);
[[gnu::weak]] void __tsan_release(void *Object);
[[gnu::weak]] void __tsan_func_entry(void *ReturnAddress);
[[gnu::weak]] void __tsan_func_exit();
[[gnu::weak]] uint64_t __tsan_testonly_shadow_stack_current_size();
[[gnu::weak]] void __tsan_ignore_thread_begin();
[[gnu::weak]] void __tsan_ignore_thread_end();
}
#pragma GCC visibility pop

namespace tmdb {

static void *AllTransactions;
/// How many calls TSan knew of when the transaction began.
[[gnu::tls_model("initial-exec")]] static thread_local uint64_t CallsAtBegin;

static uint64_t countCalls() {
  return __tsan_testonly_shadow_stack_current_size
             ? __tsan_testonly_shadow_stack_current_size()
             : 0;
}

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

bool hasThreadSanitizer() { return __tsan_ignore_thread_begin != nullptr; }

void announceRelease(void *Count) {
  if (hasThreadSanitizer())
    __tsan_release(Count);
}

void announceAcquire(void *Count) {
  if (hasThreadSanitizer())
    __tsan_acquire(Count);
}

void announceBegin() {
  if (!hasThreadSanitizer())
    return;
  __tsan_release(static_cast<void *>(&AllTransactions));
  __tsan_ignore_thread_begin();
  CallsAtBegin = countCalls();
}

void announceRestart() {
  announceJump();
  uint64_t Calls = countCalls();
  for (; Calls > CallsAtBegin; --Calls)
    __tsan_func_exit();
  // A longjmp makes TSan forget its frames before the commit that may fail.
  for (; Calls < CallsAtBegin; ++Calls)
    __tsan_func_entry(__builtin_return_address(0));
}

void announceSerial() {
  announceAcquire(static_cast<void *>(&AllTransactions));
}

void announceEnd() {
  if (!hasThreadSanitizer())
    return;
  __tsan_ignore_thread_end();
  __tsan_acquire(static_cast<void *>(&AllTransactions));
}

} // namespace tmdb
