// Follows the program's own sleeps on futexes, as in a future or an atomic
// wait.
//
// A thread decides to sleep after an atomic load, which no tool sees unless it
// has a trace probe. The start and the end of the sleep are Sleep events. In a
// replay, they keep the thread that changes the value from doing so too soon.
// They cannot guarantee that the load gives the same value, so they are
// optional: a replay goes on if it does not sleep where the recording did, or
// sleeps where the recording did not.
#include "support/Interpose.h"
#include "support/LoadedFile.h"
#include "tools/common/Probes.h"
#include "tools/record/Signals.h"
#include "tools/record/Writing.h"

#include <string_view>

// These are from libstdc++ and libc++. If an executable has its own copy, a
// reference from the shared runtime makes the linker export that copy.
#pragma GCC visibility push(default)
[[gnu::weak]] extern char WakeFuture[] __asm__(
    "_ZNSt28__atomic_futex_unsigned_base19_M_futex_notify_allEPj");
[[gnu::weak]] extern char
    WakeAtomic[] __asm__("_ZNSt3__123__cxx_atomic_notify_allEPVKv");
#pragma GCC visibility pop

namespace tmdb::record {

enum SleepField : uint8_t { SleepTag, SleepEnds, SleepError };
constexpr auto Timeout = static_cast<uint64_t>(log::SyncCall::FutexTimeout);

// Whether a thread has slept with no sign of a race, and with one. Every access
// is relaxed, because they only decide a warning.
static Atomic<bool> HasSlept, HasRaced;

static uint64_t tagOf(const SystemCall &Made) {
  return 1 + Made.size(0) % PageSize / sizeof(Futex);
}

/// Whether the call came through the function `syscall`. glibc's own locks do
/// not use that. A sleep on one of them must not be an event, because a replay
/// would then hold back the lock's owner, which has to run first.
static bool isFromProgram(const SystemCall &Made) {
  constexpr size_t FunctionSize = 64;
  static Atomic<uintptr_t> Function;
  if (!Function.load(Relaxed)) {
    void *Found = findDefinition("syscall");
    Function.store(addressOf(originalOf(Found) ?: Found), Relaxed);
  }
  return Made.From->instruction() - Function.load(Relaxed) < FunctionSize;
}

static long recordSleep(const SystemCall &Made) {
  static thread_local uint64_t LatestWord, LatestWakeUp;
  constexpr unsigned ReadingsOfSpin = 4;
  const bool HasEvents = isFromProgram(Made);
  if (HasEvents) {
    const bool SleepsAgain =
        LatestWord == Made.size(0) && LatestWakeUp == latestTimeWritten();
    // libc++ polls before it sleeps, and reads the clock in each round. The
    // number of those readings depends on timing.
    const bool HasSpun =
        ClockReadings.since(latestTimeWritten()) >= ReadingsOfSpin;
    (SleepsAgain || HasSpun ? HasRaced : HasSlept).store(true, Relaxed);
    writeEntry(Kind::Sleep, {tagOf(Made)});
  }
  const long Result = Made.perform();
  if (Result == -ETIMEDOUT) {
    writeTicket(Kind::Sync, {Timeout});
  } else if (HasEvents) {
    writeTicket(Kind::Sleep,
                {tagOf(Made), true, static_cast<uint64_t>(-Result)});
    LatestWord = Result ? 0 : Made.size(0);
    LatestWakeUp = latestTimeWritten();
  }
  return Result;
}

static bool isNext(const SystemCall &Made, bool Ends) {
  return peek() && peek()->Is == Kind::Sleep &&
         peek()->Fields[SleepTag] == tagOf(Made) &&
         (peek()->Fields[SleepEnds] != 0) == Ends;
}

static long replaySleep(const SystemCall &Made) {
  if (isNext(Made, /*Ends=*/false)) {
    await(Kind::Sleep, 0, "");
    finish();
  }
  if (isNext(Made, /*Ends=*/true)) {
    const long Error = await(Kind::Sleep, 0, "").Fields[SleepError];
    finish();
    return -Error;
  }
  if (const Event *Next = peekPastOptional(); Made.pointer(3) && Next &&
                                              Next->Is == Kind::Sync &&
                                              Next->Fields[0] == Timeout) {
    await(Kind::Sync, Timeout, "");
    finish();
    return -ETIMEDOUT;
  }
  const uint32_t Expected = Made.integer(2);
  // Relaxed: a sleep may end for no reason, so the caller looks again.
  const auto HasChanged = [&] {
    return Made.pointer<Futex>(0)->load(Relaxed) != Expected;
  };
  // The recording has no sleep here, so poll the word. Once the thread's next
  // event is due, whatever changes the word has happened or soon will, so only
  // a few more rounds are needed.
  constexpr unsigned Rounds = 24;
  for (unsigned Round = 0; Round != Rounds && awaitEither(HasChanged); ++Round)
    pausePolling(Round);
  return 0;
}

long followFutex(const SystemCall &Made) {
  if (!kernel::isFutexWait(Made.Number, Made.integer(1)))
    return Made.perform();
  return ThreadMode == Mode::Recording ? recordSleep(Made) : replaySleep(Made);
}

/// Whether the executable uses the functions from which the C++ libraries build
/// their futures and atomic waits.
static bool mayWaitOnAtomics() {
  bool HasWait = false, HasSystemCall = false, HasYield = false, IsCxx = false;
  forEachLoadedFile([&](const LoadedFile &File) {
    if (*File.path())
      return;
    for (const char *Function : {WakeFuture, WakeAtomic})
      HasWait |= Function && File.contains(Function);
    File.forEachReference([&](const Reference &Use) {
      const std::string_view Name = Use.Name;
      for (const char *Part : {"_M_futex_wait", "atomic_wait", "__wait_impl"})
        HasWait |= Name.find(Part) != std::string_view::npos;
      // Before version 16, libstdc++ inlines a wait as calls of these two.
      HasSystemCall |= Name == "syscall";
      HasYield |= Name == "sched_yield";
      IsCxx |= Name == "__gxx_personality_v0";
    });
  });
  return HasWait || (IsCxx && HasSystemCall && HasYield);
}

void warnOfAtomicWaits() {
  if (latestThreadNumber() > 1 && !probes::hasProbes() &&
      (HasRaced.load(Relaxed) ||
       (!HasSlept.load(Relaxed) && mayWaitOnAtomics())))
    addWarning(
        "its threads may meet through atomics alone, as in a future, a "
        "latch or a semaphore, and the order of those is recorded only in "
        "a program built with -fplugin-arg-tmdb-trace");
}

} // namespace tmdb::record
