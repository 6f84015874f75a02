// What the runtime does when the program starts and ends.
#include "core/Startup.h"

#include "core/Statistics.h"
#include "core/Threads.h"
#include "support/Options.h"

#include <pthread.h>
#include <stdlib.h>

namespace tmdb {

static void readOptions() {
  if (const char *Text = getenv("TMDB_OPTIONS"))
    parseOptions(Text);
  if (Options.Help)
    printOptions();
}

void startRuntime() {
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  pthread_once(&Once, readOptions);
}

// The priority puts these outside the program's own in a static link too.
[[gnu::constructor(101)]] static void onLoad() { startRuntime(); }

[[gnu::destructor(101)]] static void onExit() {
  if (Options.Stats)
    printStatistics(totalCounts());
}

} // namespace tmdb
