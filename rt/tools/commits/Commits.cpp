// The smallest whole tool, and the example of docs/internals/adding-a-tool.md.
// It counts the commits of each outermost block in a table that a mutex guards,
// and prints the table when the program exits.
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
  /// The block's place is copied, since its library may be unloaded before
  /// exit.
  Place Where;
  uint64_t Commits;
};
} // namespace

static constinit Mutex Lock;
static constinit Vector<Tally> Tallies;
/// Maps a block's ID to its index in Tallies plus one, so that 0 means none.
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
  // A fork waits until no other thread is in this event, so a forked child
  // never finds Lock held.
  Self.on(events::AttemptEnding, [](const Thread &T) {
    if (T.State == Status::Committed)
      countCommit(T);
  });
  Self.on(events::ProgramEnding, printTallies);
  Self.turnOn();
}

} // namespace tmdb::commits
