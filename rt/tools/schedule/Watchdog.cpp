// Tells whether the running thread has stalled, by asking the kernel for its
// state and processor time. Elapsed time alone would not do, since a debugger
// or a busy machine may stop a thread for any length of time.
#include "tools/schedule/Scheduler.h"

#include "platform/OwnProcess.h"
#include "platform/SystemCalls.h"

#include <algorithm>
#include <dlfcn.h>
#include <utility>

extern "C" [[gnu::weak, gnu::visibility("default")]] int
__asan_report_present();
extern "C" [[gnu::weak, gnu::visibility("default")]] void __tsan_init();

namespace tmdb::schedule {

/// A thread has stalled after sleeping this long in the kernel.
static constexpr Nanoseconds LongestSleep = 20 * Millisecond;
/// The same limit while some thread is starting.
static constexpr Nanoseconds LongestStart = 2 * Second;
/// A thread has also stalled after using this much processor time without a
/// step, in hundredths of a second.
static constexpr uint64_t LongestComputation = 200;

Nanoseconds timeSinceLastWatch() {
  static Nanoseconds Last;
  const Nanoseconds Now = realTime();
  return std::min(Now - std::exchange(Last, Now), 4 * WatchInterval);
}

static bool isInProgram(const ScheduledThread &Who) {
  // Relaxed: see enterProgram.
  return Who.IsInProgram.load(Relaxed);
}

/// A new thread that has not reached the scheduler yet may hold a lock of the C
/// library, for which the running thread then has to wait.
static bool isAnyoneStarting() {
  return std::ranges::any_of(
      Run.Live, [](const ScheduledThread *Each) { return !Each->KernelId; });
}

/// Whether the thread sleeps for ThreadSanitizer's sake, as when that waits for
/// its symbolizer. The sanitizer makes its system calls itself, while the
/// program's come from the C library.
static bool waitsInSanitizer(const ScheduledThread &Who) {
  dl_find_object Sanitizer;
  if (!&__tsan_init ||
      _dl_find_object(reinterpret_cast<void *>(__tsan_init), &Sanitizer))
    return false;
  const uintptr_t Caller = kernel::sleepOfThread(Who.KernelId).Caller;
  return Caller >= addressOf(Sanitizer.dlfo_map_start) &&
         Caller < addressOf(Sanitizer.dlfo_map_end);
}

bool hasStalled(const ScheduledThread &Running) {
  static const ScheduledThread *Watched;
  static uint64_t Steps, ProcessorTime;
  static Nanoseconds AsleepSince;
  // AddressSanitizer is reporting an error. The thread waits for the
  // symbolizer, and will then end the process.
  if (&__asan_report_present && __asan_report_present())
    return false;
  // A thread that sleeps inside the scheduler has not stalled. So check that it
  // is in the program both before and after asking the kernel. It can leave or
  // enter the program meanwhile, but not both, since we hold RunMutex.
  const bool WasInProgram = isInProgram(Running);
  const kernel::ThreadView Seen = kernel::viewOfThread(Running.KernelId);
  const bool IsAsleep = Seen.State == 'S' && WasInProgram &&
                        !waitsInSanitizer(Running) && isInProgram(Running);
  const Nanoseconds Now = realTime();
  if (Watched != &Running || Steps != Run.Steps) {
    Watched = &Running;
    Steps = Run.Steps;
    ProcessorTime = Seen.ProcessorTime;
    AsleepSince = Never;
  }
  // Measure from the first check that found the thread asleep, since the check
  // before that may have been long ago.
  AsleepSince = IsAsleep ? std::min(AsleepSince, Now) : Never;
  return (IsAsleep && Now - AsleepSince >
                          (isAnyoneStarting() ? LongestStart : LongestSleep)) ||
         Seen.ProcessorTime > ProcessorTime + LongestComputation;
}

void awaitExit(int32_t Thread) {
  const long Process = sys::getpid();
  uint64_t Limit = 0;
  for (bool IsFirst = true; !sys::tgkill(Process, Thread, 0); IsFirst = false) {
    // One yield is nearly always enough, and is much cheaper than asking the
    // kernel for the thread's state.
    if (!IsFirst) {
      const kernel::ThreadView Seen = kernel::viewOfThread(Thread);
      if (!Limit)
        Limit = Seen.ProcessorTime + LongestComputation;
      // A main thread that has ended stays a zombie until the process ends.
      if (!Seen.State || Seen.State == 'S' || Seen.State == 'Z' ||
          Seen.ProcessorTime > Limit)
        return;
    }
    kernel::yield();
  }
}

} // namespace tmdb::schedule
