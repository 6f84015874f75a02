// Asks the kernel. Time alone would not do: a debugger or a busy machine may
// stop a thread for any length of it.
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

static constexpr Nanoseconds LongestSleep = 20 * Millisecond;
static constexpr Nanoseconds LongestStart = 2 * Second;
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

/// A thread on its way to its first turn may hold a lock of the C library.
static bool isAnyoneStarting() {
  return std::ranges::any_of(
      Run.Live, [](const ScheduledThread *Each) { return !Each->KernelId; });
}

/// The program's system calls come from the C library, but ThreadSanitizer
/// makes its own, as when it waits for its symbolizer.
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
  // It is waiting for its symbolizer, and will end the process.
  if (&__asan_report_present && __asan_report_present())
    return false;
  // One that waits for its turn or for RunMutex is only slow. It can leave the
  // program while we ask, or enter it, but not both.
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
  // From the first look that found it asleep, as the one before may be long
  // ago.
  AsleepSince = IsAsleep ? std::min(AsleepSince, Now) : Never;
  return (IsAsleep && Now - AsleepSince >
                          (isAnyoneStarting() ? LongestStart : LongestSleep)) ||
         Seen.ProcessorTime > ProcessorTime + LongestComputation;
}

void awaitExit(int32_t Thread) {
  const long Process = sys::getpid();
  uint64_t Limit = 0;
  for (bool IsFirst = true; !sys::tgkill(Process, Thread, 0); IsFirst = false) {
    // One yield is nearly always enough, and much cheaper than asking.
    if (!IsFirst) {
      const kernel::ThreadView Seen = kernel::viewOfThread(Thread);
      if (!Limit)
        Limit = Seen.ProcessorTime + LongestComputation;
      // The main thread stays a zombie.
      if (!Seen.State || Seen.State == 'S' || Seen.State == 'Z' ||
          Seen.ProcessorTime > Limit)
        return;
    }
    kernel::yield();
  }
}

} // namespace tmdb::schedule
