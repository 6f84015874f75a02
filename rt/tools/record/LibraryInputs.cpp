// Captures the few inputs that reach the program with no system call to trap.
// They come from the vDSO, from the processor, or from state that threads share
// within the C library.
#include "support/Interpose.h"
#include "support/LoadedFile.h"
#include "tools/record/Signals.h"
#include "tools/record/Writing.h"

#include <dlfcn.h>
#include <string_view>
#include <sys/auxv.h>

namespace tmdb::record {

template <long Number> static long readClock(long First, long Second) {
  const SystemCall Made = {
      Number, {First, Second}, nullptr, NextAfter<readClock<Number>>};
  if (mode() == Mode::Off || OwnActivity != Activity::Program)
    return Made.perform();
  takeSignals();
  ++ClockReadings.since(latestTimeWritten());
  return treatmentOf(Number).Follow(Made);
}

static long drawFromKernel(long Buffer, long Size, long Flags) {
  return traps::callAsProgram(SYS_getrandom, Buffer, Size, Flags);
}

/// glibc keeps pointers to the vDSO's functions among the loader's constants,
/// and makes a real system call where a pointer is null. So this clears the
/// pointers, which makes the calls trap. Two get a replacement instead:
/// clock_gettime is called too often to trap each time, and glibc 2.41 checks
/// the pointer to getrandom only as it starts.
static void replaceVdsoFunctions() {
  void *Constants = findDefinition("_rtld_global_ro");
  Dl_info Found = {};
  void *Symbol = nullptr;
  if (!Constants || !dladdr1(Constants, &Found, &Symbol, RTLD_DL_SYMENT) ||
      !Symbol)
    return addWarning("this C library hides its clocks from tmdb");
  for (void *&Slot :
       std::span(static_cast<void **>(Constants),
                 static_cast<Elf64_Sym *>(Symbol)->st_size / sizeof(void *))) {
    if (!dladdr(Slot, &Found) || Found.dli_saddr != Slot ||
        addressOf(Found.dli_fbase) != getauxval(AT_SYSINFO_EHDR))
      continue;
    void *Instead = nullptr;
    const std::string_view Name = Found.dli_sname;
    if (Name.ends_with("getrandom")) {
      Instead = reinterpret_cast<void *>(drawFromKernel);
    } else if (Name.ends_with("clock_gettime")) {
      NextAfter<readClock<SYS_clock_gettime>> = Slot;
      Instead = reinterpret_cast<void *>(readClock<SYS_clock_gettime>);
    }
    forEachLoadedFile(
        [&](const LoadedFile &File) { File.replace(&Slot, Slot, Instead); });
  }
}

/// Functions that take no argument, and return an integer.
constexpr const char *PlainNames[] = {"rand", "random", "lrand48", "mrand48",
                                      "sched_getcpu"};

template <size_t Row> static long hookPlain() {
  return captureFunction(PlainNames[Row], Private,
                         [] { return callNext<hookPlain<Row>>(); });
}

static double hookDrand48() {
  return std::bit_cast<double>(captureFunction("drand48", Private, [] {
    return std::bit_cast<long>(callNext<hookDrand48>());
  }));
}

/// glibc makes the system call only if the target has yet to end, which depends
/// on timing. So the whole function is captured.
static int hookKill(pthread_t Thread, int Signal) {
  return captureFunction("pthread_kill", Ordered,
                         [&] { return callNext<hookKill>(Thread, Signal); });
}

static int hookCancel(pthread_t Thread) {
  IsCancelled |= Thread == pthread_self();
  if (mode() == Mode::Off || Thread == pthread_self())
    return callNext<hookCancel>(Thread);
  return captureFunction("pthread_cancel", Ordered, [&] {
    requestCancellation(Thread);
    return 0L;
  });
}

/// A pending request to cancel the thread must take effect here, so signals run
/// first. The event afterwards lets a replay tell at which of several such
/// calls that happened.
static void hookTestCancel() {
  if (mode() != Mode::Off)
    takeSignals();
  callNext<hookTestCancel>();
  if (mode() != Mode::Off)
    capture(Function, "pthread_testcancel", Private, [] { return 0L; });
}

void hookLibraryInputs() {
  replaceVdsoFunctions();
  []<size_t... Rows>(std::index_sequence<Rows...>) {
    interpose({hook<readClock<SYS_time>>("time"),
               hook<readClock<SYS_gettimeofday>>("gettimeofday"),
               hook<hookDrand48>("drand48"), hook<hookKill>("pthread_kill"),
               hook<hookCancel>("pthread_cancel"),
               hook<hookTestCancel>("pthread_testcancel"),
               hook<hookPlain<Rows>>(PlainNames[Rows])...});
  }(std::make_index_sequence<std::size(PlainNames)>());
}

} // namespace tmdb::record
