// Says how far a search went, and what it left out.

#include "utils/tmdb/schedule/SearchSummary.h"

#include "rdm/reports/Text.h"
#include "utils/tmdb/schedule/FailureReport.h"
#include "utils/tmdb/schedule/SavedRun.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Format.h"

#include <sys/ioctl.h>
#include <unistd.h>

using namespace llvm;
using namespace std::chrono;

namespace tmdb::schedule {

static raw_ostream &warning() {
  outs().flush();
  return errs() << "tmdb: warning: ";
}

void printWarnings(const Tally &Counts) {
  if (!Counts.Runs)
    return;
  if (!Counts.HasProbes)
    warning() << "the program has no trace probes, so threads switch only at "
                 "transactions, locks and waits; build it with "
                 "-fplugin-arg-tmdb-trace\n";
  if (Counts.MostThreads < 2)
    warning()
        << "the program ran only one thread, so it has only one schedule\n";
  if (Counts.Uncontrolled)
    warning()
        << "in " << countOf(Counts.Uncontrolled, "run")
        << " a thread blocked or spun where the scheduler cannot see; such "
           "runs may not repeat\n";
  if (int Waiting = 0; standardInputFile().empty() &&
                       ioctl(STDIN_FILENO, FIONREAD, &Waiting) == 0 && Waiting)
    warning() << "the program's input was empty, since only a file can be read "
                 "again for each run\n";
}

static void printLongWait(const Settings &Asked, const Place &At) {
  outs() << (At.Line ? "The timeout or sleep at " + fileAndLine(At)
                     : "A timeout or sleep")
         << format(" was never made to expire early, because it is longer than "
                   "%g s. To try that too, raise --longest-delay above its "
                   "length.",
                   duration<double>(Asked.LongestDelay).count());
}

/// Prints one line, with a sentence for each limit that a run met.
void printCoverage(const Settings &Asked, const Tally &Counts,
                   const Coverage &Covered) {
  const bool IsDone = Covered.Below > Asked.Preemptions;
  ListSeparator Space(" ");
  if (Covered.HasGaps)
    outs() << Space
           << "Schedules may have been missed: some runs did not follow their "
              "plan, or were too long.";
  else if (IsDone)
    outs() << Space << "That is every schedule with at most "
           << countOf(Asked.Preemptions, "preemption")
           << (Covered.IsTotal ? ", and more would add none." : ".");
  if (!IsDone)
    outs() << Space << "The search was cut short"
           << (Launcher::interruption() ? "" : " by --runs")
           << " among the schedules with "
           << countOf(Covered.Below, "preemption") << ".";
  outs() << " Those that only reorder steps on different data count as one, "
            "and memory was sequentially consistent.";
  if (!Counts.HasProbes)
    outs() << " Threads switched only at transactions, locks and waits.";
  if (Covered.HasRareManners)
    outs() << " A spurious wake-up, a failed weak exchange or an early timeout "
              "counts as a preemption.";
  if (Covered.HasLoops)
    outs() << " A loop that waits either gave way or ran to its end, for up to "
           << countOf(area::LongestSpin, "step") << ".";
  if (Counts.LongWaitAt) {
    outs() << ' ';
    printLongWait(Asked, *Counts.LongWaitAt);
  }
  outs() << '\n';
}

void printSummary(const Settings &Asked, const Tally &Counts,
                  duration<double> Spent) {
  outs() << (Launcher::interruption() ? "Interrupted. " : "")
         << "No failure in ";
  if (Asked.IsExhaustive || Counts.Runs <= CalibrationRuns) {
    outs() << countOf(Counts.Runs, "run");
  } else {
    const uint64_t Seeds = Counts.Runs - CalibrationRuns;
    outs() << countOf(Seeds, "run") << " (seeds " << Asked.Seed << " to "
           << Asked.Seed + Seeds - 1 << ")";
  }
  outs() << ", with up to " << countOf(Counts.MostThreads, "thread") << " and "
         << countOf(Counts.MostSteps, "step")
         << format("; %.1f s, %.0f runs a second.\n", Spent.count(),
                   Counts.Runs / Spent.count());
  if (!Asked.IsExhaustive && Counts.LongWaitAt) {
    printLongWait(Asked, *Counts.LongWaitAt);
    outs() << '\n';
  }
}

} // namespace tmdb::schedule
