// The switch and the statistic of each row of Optimizations.def.
#include "passes/Optimizations.h"

#include "llvm/ADT/Statistic.h"
#include "llvm/Support/CommandLine.h"
#include "llvm/Support/FormatVariadic.h"

using namespace llvm;
using namespace tmdb;

namespace {

struct Row {
  Row(const char *Flag, const char *Name, const char *Counted)
      : Switch(StringRef(Flag), cl::desc(Counted), cl::init(true), cl::Hidden),
        Count("tmdb", Name, Counted) {}

  cl::opt<bool> Switch;
  /// Unlike a STATISTIC, this counts in a build without assertions too.
  TrackingStatistic Count;
};

Row Rows[] = {
#define TMDB_OPTIMIZATION(Enumerator, Name, Counted)                           \
  {"tmdb-" Name, Name, Counted},
#include "passes/Optimizations.def"
};

/// LLVM's own -stats prints nothing in a release build of LLVM.
cl::opt<bool> Print(StatisticsOption, cl::Hidden,
                    cl::desc("Print how often each optimization applied"));

Row &rowOf(Optimization Which) { return Rows[static_cast<size_t>(Which)]; }

} // namespace

bool tmdb::isEnabled(Optimization Which) { return rowOf(Which).Switch; }

void tmdb::tally(Optimization Which, size_t Places) {
  assert((!Places || isEnabled(Which)) && "an optimization ignored its switch");
  rowOf(Which).Count += Places;
}

bool tmdb::wantsStatistics() { return Print || AreStatisticsEnabled(); }

void tmdb::printStatistics(StringRef File) {
  if (!Print)
    return;
  // One write, so that the compilers of a parallel build do not mix lines.
  std::string Text = formatv("tmdb statistics for {0}:\n", File);
  for (const Row &Each : Rows)
    Text += formatv("{0,7} {1,-17} {2}\n", Each.Count.getValue(),
                    Each.Count.getName(), Each.Count.getDesc());
  errs() << Text;
}
