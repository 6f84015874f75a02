// A first pass over the file puts each word in a class. A second pass counts
// how often each access that is kept followed each other one.

#include "utils/tmunit/model/Model.h"

#include <algorithm>

using namespace llvm;

namespace tmunit::model {
namespace {

struct WordUse {
  uint64_t Accesses = 0;
  uint32_t FirstThread = 0;
  bool HasOtherThreads = false, IsWritten = false;

  WordClass wordClass() const {
    return !IsWritten ? ReadOnly : HasOtherThreads ? Shared : ThreadLocal;
  }
};

using WordUses = DenseMap<uint64_t, WordUse>;

class StepCounter {
public:
  StepCounter(const WordUses &Uses, const Settings &With)
      : Uses(Uses), With(With) {}

  void add(const Piece &Next);
  /// Ends the sections that were under way when the program ended.
  void finish();

  struct Counts {
    StepCounts Steps;
    uint64_t Runs = 0;
    bool HasAccess = false;
  };
  std::map<uint32_t, Counts> Sections;
  std::map<uint32_t, Mix> Threads;

private:
  /// A section may arrive in several pieces. This is how far a thread has got.
  struct Progress {
    uint32_t Section;
    Node At;
  };

  const WordUses &Uses;
  const Settings &With;
  /// By thread.
  std::map<uint32_t, Progress> Unfinished;
};

} // namespace

/// Returns the address of the accessed word. The top bit is cleared too, so
/// that a damaged file cannot produce one of DenseMap's reserved keys.
static uint64_t wordOf(uint64_t Access) { return Access & (INT64_MAX - 7); }

void StepCounter::add(const Piece &Next) {
  const auto Entry =
      Unfinished.try_emplace(Next.Thread, Progress{Next.Section, Start}).first;
  auto &[Section, At] = Entry->second;
  Counts &Own = Sections[Section];
  for (const uint64_t Access : Next.Accesses) {
    const WordClass Class = Uses.lookup(wordOf(Access)).wordClass();
    if (Class == ThreadLocal || (Class == ReadOnly && !With.KeepsReadOnly))
      continue;
    const Node To = wordOf(Access) | (Access & wire::WriteBit);
    ++Own.Steps[{std::exchange(At, To), To}];
    Own.HasAccess = true;
  }
  if (!Next.IsLast)
    return;
  ++Own.Steps[{At, End}];
  ++Own.Runs;
  ++Threads[Next.Thread][Section];
  Unfinished.erase(Entry);
}

void StepCounter::finish() {
  while (!Unfinished.empty()) {
    const auto [Thread, Reached] = *Unfinished.begin();
    add({Thread, Reached.Section, /*IsLast=*/true, {}});
  }
}

static void noteUses(WordUses &Uses, const Piece &Next) {
  for (const uint64_t Access : Next.Accesses) {
    WordUse &Use = Uses[wordOf(Access)];
    if (!Use.Accesses++)
      Use.FirstThread = Next.Thread;
    Use.HasOtherThreads |= Use.FirstThread != Next.Thread;
    Use.IsWritten |= Access & wire::WriteBit;
  }
}

Expected<Model> buildModel(const std::string &Path, const Settings &With) {
  WordUses Uses;
  if (Error Failure = readSectionFile(Path, [&](const Piece &Next) {
                        noteUses(Uses, Next);
                      }).takeError())
    return Failure;
  Model Built;
  for (const auto &[Word, Use] : Uses) {
    Share &Own = Built.Shares[Use.wordClass()];
    ++Own.Words;
    Own.Accesses += Use.Accesses;
  }

  StepCounter Counter(Uses, With);
  Expected<std::vector<Place>> Places =
      readSectionFile(Path, [&](const Piece &Next) { Counter.add(Next); });
  if (!Places)
    return Places.takeError();
  Counter.finish();

  // The counts are inverted, so that the highest sorts first.
  std::vector<std::pair<uint64_t, uint32_t>> ByRuns;
  for (const auto &[Number, Own] : Counter.Sections)
    if (Own.HasAccess)
      ByRuns.emplace_back(~Own.Runs, Number);
  std::ranges::sort(ByRuns);

  std::mt19937_64 Random(With.Seed);
  std::map<uint32_t, uint32_t> IndexOf;
  for (const auto &[Rank, Number] : ByRuns) {
    StepCounter::Counts &Own = Counter.Sections[Number];
    const Graph Full(std::exchange(Own.Steps, StepCounts()));
    IndexOf[Number] = Built.Sections.size();
    Built.Sections.push_back({(*Places)[Number], Own.Runs, Full.nodeCount(),
                              Full.edges().size(), Full.meanLength(),
                              Full.pruned(With.Nodes, Random)});
  }
  for (const auto &[Thread, Runs] : Counter.Threads)
    for (const auto &[Number, Count] : Runs)
      if (const auto Kept = IndexOf.find(Number); Kept != IndexOf.end())
        Built.Threads[Thread][Kept->second] = Count;
  return Built;
}

} // namespace tmunit::model
