// `tmunit model`: turns a trace into a workload.

#include "utils/tmunit/Subcommands.h"
#include "utils/tmunit/model/Model.h"

using namespace llvm;
using namespace tmunit::model;

static constexpr char Help[] =
    R"(Usage: tmunit model TRACE [OPTION]...

Turns a file from `tmunit trace` into a workload for `tmunit run` and
`tmunit emit-c`. Prints on standard error how much of the memory was shared.

  -o FILE           Write the workload here, not to standard output
  --nodes K         Prune each section's graph to about K nodes (default 1000)
  --seed S          For the random walks that prune (default 1)
  --keep-read-only  Also keep the reads of words that no section wrote
)";

static constexpr size_t MostNodes = 10'000'000;

static Expected<std::string> workloadFor(const std::string &Path,
                                         const Settings &With) {
  Expected<Model> Built = buildModel(Path, With);
  if (!Built)
    return Built.takeError();
  if (none_of(Built->Shares, [](const Share &Each) { return Each.Words; }))
    return createStringError("'" + Path + "' has no sections to model");
  errs() << describeShares(*Built, "");
  if (Built->Sections.empty())
    return createStringError("there is nothing to model in '" + Path +
                             "': no word was written in a section and used by "
                             "two threads");
  return writeWorkload(*Built, With);
}

Expected<int> tmunit::runModel(tmdb::Arguments Given) {
  Settings With;
  std::string Nodes, Seed;
  const auto Convert = [&](const std::string &Path) -> Expected<std::string> {
    if (!Nodes.empty() && (StringRef(Nodes).getAsInteger(10, With.Nodes) ||
                           !With.Nodes || With.Nodes > MostNodes))
      return tmdb::usageError("model", "--nodes takes a number from 1 to " +
                                           Twine(MostNodes) + ", not '" +
                                           Nodes + "'");
    if (!Seed.empty() && StringRef(Seed).getAsInteger(10, With.Seed))
      return tmdb::usageError("model", "--seed takes a whole number, not '" +
                                           Seed + "'");
    return workloadFor(Path, With);
  };
  return runConverter({"model",
                       Help,
                       "trace",
                       {{"--nodes", &Nodes},
                        {"--seed", &Seed},
                        {"--keep-read-only", &With.KeepsReadOnly}}},
                      Given, Convert);
}
