// Counts each block's commits. See docs/internals/adding-a-tool.md.
#include "core/Seam.h"
#include "support/HashTable.h"
#include "support/Mutex.h"
#include "support/Options.h"
#include "support/Vector.h"

#include <inttypes.h>

namespace tmdb::commits {

TMDB_TOOL_OPTION(bool, IsWanted, "block_commits", false,
                 "Print how often each outermost block committed, at exit.");

namespace {
struct Tally {
  /// A copy, since the block's library may be unloaded before the end.
  Place Where;
  uint64_t Commits;
};
} // namespace

static constinit Mutex Lock;
static constinit Vector<Tally> Tallies;
/// By a block's ID: one more than the index of its tally.
static constinit HashTable<size_t> Indexes;

static void countCommit(const Thread &T) {
  const Block &Source = *T.Outermost.Source;
  const MutexGuard Guard(Lock);
  size_t &Index = Indexes[blockId(Source, T.Outermost.Resume.ReturnAddress)];
  if (!Index) {
    Tallies.push({Place(&Source), 0});
    Index = Tallies.size();
  }
  ++Tallies[Index - 1].Commits;
}

static void printTallies(int &) {
  const MutexGuard Guard(Lock);
  for (const Tally &Each : Tallies)
    printLine("%s: %" PRIu64 " commit%s", Each.Where.Text, Each.Commits,
              Each.Commits == 1 ? "" : "s");
}

void startTool() {
  if (!IsWanted)
    return;
  const Tool Self = Tool::enlist();
  // A fork waits for attempts that are ending, so no child finds Lock held.
  Self.on(events::AttemptEnding, [](const Thread &T) {
    if (T.State == Status::Committed)
      countCommit(T);
  });
  Self.on(events::ProgramEnding, printTallies);
  Self.turnOn();
}

} // namespace tmdb::commits
