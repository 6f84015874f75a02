// What the runtime does when the program starts and ends.
#include "core/Startup.h"

#include "core/Attach.h"
#include "core/algorithms/Algorithm.h"
#include "core/serial/Solo.h"
#include "core/threads/Statistics.h"
#include "platform/Cleanups.h"
#include "platform/Glibc.h"
#include "support/Options.h"
#include "support/Report.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

namespace tmdb {

static void initialize() {
  const OwnCalls Unseen;
  if (!areCleanupsInPlace())
    fatal("this C library keeps a thread's clean-up handlers in a place that "
          "tmdb does not know");
  if (!glibc::findMovableFields())
    fatal("this C library lays out condition variables or barriers in a way "
          "that tmdb does not know");
  if (const char *Text = getenv("TMDB_OPTIONS"))
    parseOptions(Text);
  if (const char *Checker = checkerOfAddressTags())
    usageError("transactions do not work with %s, since their logs drop the "
               "tags of pointers; turn it off for this program",
               Checker);
  useAlgorithm(algorithmOfOptions());
  prepareSolo();
  if (Options.Help)
    printOptions();
  startTools();
}

void startRuntime() {
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  pthread_once(&Once, initialize);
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

// The priority makes onLoad run before the program's own constructors, and
// onExit after its destructors, even in a static link.
[[gnu::constructor(101)]] static void onLoad() {
  startRuntime();
  const OwnCalls Unseen;
  // An allocator registers its own fork handlers at its first call. Make it do
  // so before we register ours. Ours then run first, and can wait for attempts
  // that allocate before the allocator locks itself.
  void *volatile First = malloc(1);
  free(First);
  prepareForThreads();
}

[[gnu::destructor(101)]] static void onExit() {
  // If a block has called exit, tools still hear that its transaction ends.
  if (inTransaction())
    events::TransactionEnded(currentThread());
  if (Options.Stats)
    printStatistics(totalCounts());
  int Status = 0;
  events::ProgramEnding(Status);
  if (!Status)
    return;
  fflush(nullptr);
  _exit(Status);
}

} // namespace tmdb
