// What the runtime does when the program starts and ends.
#include "core/Startup.h"

#include "algorithms/Algorithm.h"
#include "core/Hooks.h"
#include "core/Sanitizers.h"
#include "core/Statistics.h"
#include "core/Transaction.h"
#include "debug/Debugger.h"
#include "support/Options.h"

#include <pthread.h>
#include <stdlib.h>

namespace tmdb {

static void initialize() {
  if (hasThreadSanitizer())
    ++CommitListeners;
  if (const char *Text = getenv("TMDB_OPTIONS"))
    parseOptions(Text);
  chooseAlgorithm();
  if (Options.Help)
    printOptions();
  debug::start();
}

void startRuntime() {
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  pthread_once(&Once, initialize);
}

// The priority puts these outside the program's own in a static link too.
[[gnu::constructor(101)]] static void onLoad() { startRuntime(); }

[[gnu::destructor(101)]] static void onExit() {
  // A block has called exit.
  if (inTransaction())
    announceEnd();
  if (Options.Stats)
    printStatistics(totalCounts());
}

} // namespace tmdb
