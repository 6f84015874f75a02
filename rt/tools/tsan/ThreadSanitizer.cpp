// Makes TSan, if the program has it, ignore a transaction's accesses, and see
// it as a release of one global object followed by an acquire.
#include "core/Seam.h"
#include "support/Sanitizers.h"

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __tsan_func_entry(void *ReturnAddress);
[[gnu::weak]] void __tsan_func_exit();
[[gnu::weak]] uint64_t __tsan_testonly_shadow_stack_current_size();
[[gnu::weak]] void __tsan_ignore_thread_begin();
[[gnu::weak]] void __tsan_ignore_thread_end();
}
#pragma GCC visibility pop

namespace tmdb::tsan {

static char AllTransactions;
/// How many calls TSan knew of when the transaction began.
static thread_local uint64_t CallsAtBegin;

static uint64_t countCalls() {
  return __tsan_testonly_shadow_stack_current_size
             ? __tsan_testonly_shadow_stack_current_size()
             : 0;
}

static void beginIgnoring(const Thread &T, RunMode, Needs &) {
  if (T.Retries)
    return;
  announceRelease(&AllTransactions);
  __tsan_ignore_thread_begin();
  CallsAtBegin = countCalls();
}

static void restoreCalls(const Thread &) {
  uint64_t Calls = countCalls();
  for (; Calls > CallsAtBegin; --Calls)
    __tsan_func_exit();
  // A longjmp makes TSan forget its frames before the commit that may fail.
  for (; Calls < CallsAtBegin; ++Calls)
    __tsan_func_entry(__builtin_return_address(0));
}

void startTool() {
  if (!hasThreadSanitizer())
    return;
  const Tool Self = Tool::enlist(NoMeasuredTurns);
  Self.on(events::BeforeAttempt, beginIgnoring);
  Self.on(events::AttemptStarted, [](const Thread &T) {
    // It may pass on what it reads.
    if (isSerial(T))
      announceAcquire(&AllTransactions);
  });
  Self.on(events::BeforeJumpBack, restoreCalls);
  Self.on(events::TransactionEnded, [](const Thread &) {
    __tsan_ignore_thread_end();
    announceAcquire(&AllTransactions);
  });
  Self.turnOn();
}

} // namespace tmdb::tsan
