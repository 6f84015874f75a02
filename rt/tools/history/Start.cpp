// Starts the history. It is always enlisted, so that a debugger can turn it on.
#include "support/Report.h"
#include "tools/common/BetweenTools.h"
#include "tools/common/Crash.h"
#include "tools/common/Probes.h"
#include "tools/history/AccessLock.h"
#include "tools/history/History.h"

#include <pthread.h>

namespace tmdb::history {

void startTool() {
  if (!HistorySize)
    usageError("TMDB_OPTIONS: 'history_size' must be at least 1");
  pthread_atfork(nullptr, nullptr, resetAccessLockInChild);
  if (*WatchedNames) {
    watchByName(WatchedNames);
    static constinit CrashHandler Printer = {[](int) { print(); }};
    addCrashHandler(Printer);
  }
  const Tool Self = listenToTransactions();
  Self.on(events::ProgramEnding, [](int &) { print(); });
  listenToProbes(Self);
  Self.on(RunFailing, print);
  // A debugger that finds Tool set turns the tool on itself, so all the
  // handlers must be in place first. A debugger that added a watch before this
  // point could not do so, and the test below does it instead.
  compilerFence();
  __tmdb_history.Tool = Self.Number + 1;
  compilerFence();
  if (!isWatching())
    return;
  Self.turnOn();
  probes::wake();
}

} // namespace tmdb::history
