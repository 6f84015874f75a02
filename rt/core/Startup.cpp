// What the runtime does when the program starts and ends.
#include "core/Startup.h"

#include "algorithms/Algorithm.h"
#include "core/Fork.h"
#include "core/Hooks.h"
#include "core/Observers.h"
#include "core/Sanitizers.h"
#include "core/Solo.h"
#include "core/Statistics.h"
#include "core/Transaction.h"
#include "debug/Debugger.h"
#include "profile/Profiler.h"
#include "record/Record.h"
#include "schedule/Scheduler.h"
#include "support/Cleanups.h"
#include "support/Options.h"
#include "support/Report.h"
#include "support/System.h"
#include "trace/History.h"
#include "trace/Sections.h"

#include <algorithm>
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

extern "C" {
extern void *__dso_handle;
int __cxa_thread_atexit_impl(void (*Function)(void *), void *Argument,
                             void *Module);
}

namespace tmdb {

static void initialize() {
  const OwnCalls Unrecorded;
  checkCleanupsLayout();
  if (hasThreadSanitizer())
    ++CommitListeners;
  if (const char *Text = getenv("TMDB_OPTIONS"))
    parseOptions(Text);
  chooseAlgorithm();
  prepareSolo();
  if (Options.Help)
    printOptions();
  debug::start();
  history::start();
  if (*Options.RecordingArea)
    record::start();
  if (*Options.ProfileFolder)
    profile::start();
  if (*Options.ScheduleArea)
    schedule::start();
  if (*Options.SectionArea)
    sections::start();
}

void startRuntime() {
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  pthread_once(&Once, initialize);
}

void callFirstAtExit(void (*Function)()) {
  // The destructors of the exiting thread's own variables come first.
  __cxa_thread_atexit_impl(
      [](void *Given) { reinterpret_cast<void (*)()>(Given)(); },
      reinterpret_cast<void *>(Function), &__dso_handle);
}

void checkAbiVersion(const void *Record, uint32_t Version) {
  if (Version == abi::Version)
    return;
  Dl_info Info;
  const bool Named = dladdr(Record, &Info) && *Info.dli_fname;
  usageError("%s was compiled for version %u of tmdb's ABI, but this runtime "
             "has version %u; recompile it",
             Named ? Info.dli_fname : "the program", Version, abi::Version);
}

// The priority puts these outside the program's own in a static link too.
[[gnu::constructor(101)]] static void onLoad() {
  startRuntime();
  const OwnCalls Unrecorded;
  // An allocator registers its own fork handlers at its first call. They must
  // run inside ours, which wait for attempts that may allocate.
  void *volatile First = malloc(1);
  free(First);
  handleForks();
}

[[gnu::destructor(101)]] static void onExit() {
  // A block has called exit.
  if (inTransaction())
    announceEnd();
  if (Options.Stats)
    printStatistics(totalCounts());
  int Status = 0;
  for (Observer *Each = firstObserver(); Each; Each = Each->Next)
    Status = std::max(Status, Each->programEnding());
  if (!Status)
    return;
  fflush(nullptr);
  _exit(Status);
}

} // namespace tmdb
