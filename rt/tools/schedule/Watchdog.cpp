// Asks the kernel. Time alone would not do: a debugger or a busy machine may
// stop a thread for any length of it.
#include "tools/schedule/Watchdog.h"

#include <algorithm>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <utility>

extern "C" [[gnu::weak, gnu::visibility("default")]] int
__asan_report_present();

namespace tmdb::schedule {
namespace {
struct KernelView {
  /// As in ps; 0 if unknown.
  char State = 0;
  /// In hundredths of a second.
  uint64_t ProcessorTime = 0;
};
} // namespace

static constexpr Nanoseconds LongestSleep = 20 * Millisecond;
static constexpr Nanoseconds LongestStart = 2 * Second;
static constexpr uint64_t LongestComputation = 200;

static KernelView askKernel(int32_t Thread) {
  constexpr unsigned FieldsBeforeUserTime = 12;
  char Text[512];
  snprintf(Text, sizeof(Text), "/proc/self/task/%d/stat", Thread);
  const long File = systemCall(SYS_open, Text, O_RDONLY | O_CLOEXEC);
  if (File < 0)
    return {};
  const long Size = systemCall(SYS_read, File, Text, sizeof(Text) - 1);
  systemCall(SYS_close, File);
  Text[Size > 0 ? Size : 0] = '\0';
  char *Field = strrchr(Text, ')');
  const char State = Field && Field[1] ? Field[2] : '\0';
  for (unsigned I = 0; Field && I != FieldsBeforeUserTime; ++I)
    Field = strchr(Field + 1, ' ');
  if (!Field)
    return {};
  const uint64_t UserTime = strtoull(Field, &Field, 10);
  return {State, UserTime + strtoull(Field, nullptr, 10)};
}

Nanoseconds timeSinceLastWatch() {
  static Nanoseconds Last;
  const Nanoseconds Now = realTime();
  return std::min(Now - std::exchange(Last, Now), 4 * WatchInterval);
}

static bool isInProgram(const Runner &R) {
  // Relaxed: see enterProgram.
  return __atomic_load_n(&R.IsInProgram, __ATOMIC_RELAXED);
}

/// A thread on its way to its first turn may hold a lock of the C library.
static bool isAnyoneStarting() {
  return std::ranges::any_of(
      Run.Live, [](const Runner *Each) { return !Each->KernelId; });
}

bool hasStalled(const Runner &Running) {
  static const Runner *Watched;
  static uint64_t Steps, ProcessorTime;
  static Nanoseconds AsleepSince;
  // It is waiting for its symbolizer, and will end the process.
  if (&__asan_report_present && __asan_report_present())
    return false;
  // One that waits for its turn or for RunMutex is only slow. It can leave the
  // program while we ask, or enter it, but not both.
  const bool WasInProgram = isInProgram(Running);
  const KernelView Seen = askKernel(Running.KernelId);
  const bool IsAsleep =
      Seen.State == 'S' && WasInProgram && isInProgram(Running);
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
  const long Process = systemCall(SYS_getpid);
  uint64_t Limit = 0;
  for (bool IsFirst = true; !systemCall(SYS_tgkill, Process, Thread, 0);
       IsFirst = false) {
    // One yield is nearly always enough, and much cheaper than asking.
    if (!IsFirst) {
      const KernelView Seen = askKernel(Thread);
      if (!Limit)
        Limit = Seen.ProcessorTime + LongestComputation;
      // The main thread stays a zombie.
      if (!Seen.State || Seen.State == 'S' || Seen.State == 'Z' ||
          Seen.ProcessorTime > Limit)
        return;
    }
    systemCall(SYS_sched_yield);
  }
}

} // namespace tmdb::schedule
