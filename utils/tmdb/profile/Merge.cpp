// Joins equal entries, ranks them, and merges or drops the least important.

#include "utils/tmdb/profile/Merge.h"

#include "rdm/reports/ProgramFile.h"
#include "utils/tmdb/profile/Format.h"

#include "llvm/ADT/StringExtras.h"

#include <map>

using namespace llvm;

namespace tmdb::profile {

static constexpr size_t MaxModules = 256, MaxBlocks = 500, MaxConflicts = 500,
                        MaxThreads = 64, MaxAttempts = 8192;
/// The first two limits are for each block, and the third for each conflict.
static constexpr size_t MaxSerialRuns = 16, MaxWaits = 32, MaxVariables = 16;
static constexpr size_t MaxSourceLines = 5000, MaxLineLength = 200;

/// Merges each entry into the first that has the same key, with Add.
template <typename Entry>
static void joinEqual(std::vector<Entry> &Entries, auto KeyOf, auto Add) {
  std::map<decltype(KeyOf(Entries.front())), size_t> Positions;
  std::vector<Entry> Joined;
  for (Entry &Each : Entries) {
    const auto [Found, IsNew] =
        Positions.try_emplace(KeyOf(Each), Joined.size());
    if (IsNew)
      Joined.push_back(std::move(Each));
    else
      Add(Joined[Found->second], Each);
  }
  Entries = std::move(Joined);
}

/// Sorts by falling weight. Entries of equal weight keep their order.
template <typename Entry>
static void rank(std::vector<Entry> &Entries, auto WeightOf) {
  std::multimap<uint64_t, Entry, std::greater<>> Ranked;
  for (Entry &Each : Entries)
    Ranked.emplace(std::invoke(WeightOf, Each), std::move(Each));
  for (auto [To, From] : zip(Entries, Ranked))
    To = std::move(From.second);
}

/// Drops the entries beyond the limit, and returns whether there were any.
static bool truncate(auto &Entries, size_t Limit) {
  const bool IsOver = Entries.size() > Limit;
  if (IsOver)
    Entries.resize(Limit);
  return IsOver;
}

/// Joins equal entries and ranks them. Those beyond the limit then lose their
/// details through Blur, so that they join into a few sums. Returns whether
/// there were any such.
template <typename Entry>
static bool condense(std::vector<Entry> &Entries, size_t Limit, auto KeyOf,
                     auto Add, auto WeightOf, auto Blur) {
  joinEqual(Entries, KeyOf, Add);
  rank(Entries, WeightOf);
  if (Entries.size() <= Limit)
    return false;
  for_each(drop_begin(Entries, Limit), Blur);
  joinEqual(Entries, KeyOf, Add);
  rank(Entries, WeightOf);
  return true;
}

static void renumberBlocks(Profile &Run,
                           function_ref<size_t(size_t)> NewIndex) {
  const auto Renumber = [&](std::optional<BlockIndex> &Index) {
    if (Index)
      Index->Value = NewIndex(Index->Value);
  };
  for (Block &Waiter : Run.Blocks)
    for (Wait &Each : Waiter.Waits)
      Renumber(Each.For);
  for (Conflict &Each : Run.Conflicts) {
    Renumber(Each.Victim.In);
    Renumber(Each.Winner.In);
  }
  for (Thread &Row : Run.Threads)
    for (Attempt &Each : Row.Attempts)
      Each.Of.Value = NewIndex(Each.Of.Value);
}

static void condenseBlocks(Profile &Run) {
  const auto KeyOf = [](const Block &It) { return std::pair(It.Id, It.At); };
  const Block Others = otherBlocks();
  std::vector<Block> Kept = Run.Blocks;
  joinEqual(Kept, KeyOf, [](Block &To, const Block &From) { To.add(From); });
  rank(Kept, &Block::time);
  if (Kept.size() > MaxBlocks) {
    Block Rest = Others;
    for (const auto &[Index, Each] : enumerate(Kept))
      if (Index >= MaxBlocks - 1 || KeyOf(Each) == KeyOf(Others))
        Rest.add(Each);
    Kept.resize(MaxBlocks - 1);
    erase_if(Kept, [&](const Block &It) { return KeyOf(It) == KeyOf(Others); });
    Kept.push_back(std::move(Rest));
    Run.Notes.insert(
        "The blocks that took least time count as `other blocks`.");
  }

  std::map<decltype(KeyOf(Others)), size_t> Positions;
  for (const auto &[Index, Each] : enumerate(Kept))
    Positions[KeyOf(Each)] = Index;
  const std::vector<Block> Before = std::exchange(Run.Blocks, std::move(Kept));
  renumberBlocks(Run, [&](size_t Index) {
    const auto Found = Positions.find(KeyOf(Before[Index]));
    return Found == Positions.end() ? Run.Blocks.size() - 1 : Found->second;
  });
}

static void condenseSerialRunsAndWaits(Profile &Run, Block &Which) {
  if (condense(
          Which.SerialRuns, MaxSerialRuns,
          [](const SerialRun &It) {
            return std::tuple(It.Mode, It.Call, It.At);
          },
          [](SerialRun &To, const SerialRun &From) { To.Count += From.Count; },
          &SerialRun::Count,
          [](SerialRun &It) { It = {It.Mode, {}, {}, It.Count}; }))
    Run.Notes.insert("The rarest calls that serialize a block are not named.");
  if (condense(
          Which.Waits, MaxWaits,
          [](const Wait &It) {
            return std::tuple(It.Kind, It.For, It.IsForTurn);
          },
          [](Wait &To, const Wait &From) {
            To.Count += From.Count;
            To.Time += From.Time;
          },
          &Wait::Time, [](Wait &It) { It.For.reset(); }))
    Run.Notes.insert("The shortest waits do not say what they waited for.");
}

static void condenseConflicts(Profile &Run) {
  joinEqual(
      Run.Conflicts,
      [](const Conflict &It) {
        return std::tuple(It.Victim, It.Winner, It.Overlap);
      },
      [](Conflict &To, const Conflict &From) {
        To.Count += From.Count;
        To.WinnerAborted += From.WinnerAborted;
        append_range(To.Variables, From.Variables);
      });
  rank(Run.Conflicts, &Conflict::Count);
  if (truncate(Run.Conflicts, MaxConflicts))
    Run.Notes.insert("The rarest conflicts are counted but not listed.");

  for (Conflict &Each : Run.Conflicts) {
    condense(
        Each.Variables, MaxVariables,
        [](const ContestedVariable &It) {
          return std::pair(It.Victim, It.Winner);
        },
        [](ContestedVariable &To, const ContestedVariable &From) {
          To.Count += From.Count;
        },
        &ContestedVariable::Count,
        [&](ContestedVariable &It) {
          Run.Notes.insert("The rarer variables of a conflict are summed by "
                           "array or allocation.");
          It.Victim = It.Victim.family();
          if (It.Winner)
            It.Winner = It.Winner->family();
        });
    if (truncate(Each.Variables, 2 * MaxVariables))
      Run.Notes.insert("The rarest variables of a conflict are not listed.");
  }
}

static uint64_t timeIn(const Thread &Row) {
  uint64_t Time = 0;
  for (const Interval &Each : Row.Intervals)
    Time += Each.Useful + Each.Wasted + Each.Waiting;
  return Time;
}

static void condenseThreads(Profile &Run) {
  if (Run.Threads.size() > MaxThreads) {
    rank(Run.Threads, timeIn);
    Run.Threads.resize(MaxThreads);
    Run.Notes.insert("The timeline has only the " + utostr(MaxThreads) +
                     " busiest threads.");
  }
  for (Thread &Row : Run.Threads) {
    const size_t Half = MaxAttempts / Run.Threads.size() / 2;
    if (Row.Attempts.size() > 2 * Half)
      Row.Attempts.erase(Row.Attempts.begin() + Half,
                         Row.Attempts.end() - Half);
  }
}

void merge(Profile &Whole, Profile Part) {
  if (!Whole.Algorithm)
    Whole.Algorithm = Part.Algorithm;
  else if (Part.Algorithm && Part.Algorithm != Whole.Algorithm)
    Whole.Notes.insert("The processes did not all use the same algorithm.");
  Whole.IsIncomplete |= Part.IsIncomplete;
  Whole.Notes.merge(Part.Notes);
  for (const Module &Each : Part.Modules)
    if (!is_contained(Whole.Modules, Each))
      Whole.Modules.push_back(Each);
  if (truncate(Whole.Modules, MaxModules))
    Whole.Notes.insert("Not all binaries are listed.");

  renumberBlocks(Part,
                 [&](size_t Index) { return Whole.Blocks.size() + Index; });
  append_range(Whole.Blocks, Part.Blocks);
  append_range(Whole.Conflicts, Part.Conflicts);
  append_range(Whole.Threads, Part.Threads);
  condenseBlocks(Whole);
  for (Block &Each : Whole.Blocks)
    condenseSerialRunsAndWaits(Whole, Each);
  condenseConflicts(Whole);
  condenseThreads(Whole);
}

/// The numbers of the lines to keep, by file.
static std::map<std::string, std::set<uint64_t>> chooseLines(Profile &Run) {
  constexpr uint64_t Context = 3, BlockLength = 12;
  std::map<std::string, std::set<uint64_t>> Chosen;
  size_t Count = 0;
  const auto Choose = [&](const std::optional<Place> &At, uint64_t After) {
    if (!At || !At->File || !At->Line)
      return;
    if (Count >= MaxSourceLines) {
      Run.Notes.insert("Only the most important source lines are kept.");
      return;
    }
    for (uint64_t Line = std::max(*At->Line, Context + 1) - Context;
         Line <= *At->Line + After; ++Line)
      Count += Chosen[*At->File].insert(Line).second;
  };
  for (const Conflict &Each : Run.Conflicts) {
    Choose(Each.Victim.At, Context);
    Choose(Each.Winner.At, Context);
    for (const ContestedVariable &Over : Each.Variables)
      Choose(Over.Victim.AllocatedAt, Context);
  }
  for (const Block &Each : Run.Blocks) {
    Choose(Each.At, BlockLength);
    for (const SerialRun &Alone : Each.SerialRuns)
      Choose(Alone.At, Context);
  }
  for (const Place &At : placesOfLocks(Run))
    Choose(At, Context);
  return Chosen;
}

static std::string expandTabs(StringRef Line) {
  constexpr size_t TabWidth = 8;
  std::string Text;
  for (const char Next : Line)
    if (Next == '\t')
      Text.append(TabWidth - Text.size() % TabWidth, ' ');
    else
      Text += Next;
  return Text;
}

void addSources(Profile &Run) {
  for (const auto &[Path, Numbers] : chooseLines(Run)) {
    const auto File =
        expectedToOptional(readRegularFile(unescapePath(Path), /*Copy=*/true));
    if (!File)
      continue;
    Source &To = Run.Sources.emplace_back(Source{Path, {}});
    StringRef Line, Rest = (*File)->getBuffer();
    for (uint64_t Number = 1; !Rest.empty(); ++Number) {
      std::tie(Line, Rest) = Rest.split('\n');
      if (Numbers.contains(Number))
        To.Lines.push_back(
            {Number, asText(expandTabs(Line.rtrim()), MaxLineLength)});
    }
  }
}

} // namespace tmdb::profile
