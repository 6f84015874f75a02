// A profile lists conflicts by their pairs of lines, but a user fixes them by
// changing a variable. So this file groups the aborts by variable, and makes
// one finding of each group.

#include "rdm/reports/Text.h"
#include "utils/tmdb/profile/Findings.h"

#include "llvm/ADT/StringExtras.h"

#include <map>

using namespace llvm;

namespace tmdb::profile {

static constexpr size_t MaxPairsNamed = 4, MaxVariablesNamed = 3;

namespace {
/// Counts aborts by something that they have in common.
template <typename Key> struct Tally : std::map<Key, uint64_t> {
  /// The most frequent first.
  std::vector<std::pair<Key, uint64_t>> top(size_t Limit) const {
    std::multimap<uint64_t, const Key *, std::greater<>> Ranked;
    for (const auto &[What, Count] : *this)
      Ranked.emplace(Count, &What);
    std::vector<std::pair<Key, uint64_t>> Result;
    for (const auto &[Count, What] : Ranked)
      if (Result.size() < Limit)
        Result.emplace_back(*What, Count);
    return Result;
  }
};

using VariablePair = std::pair<Variable, Variable>;

/// The aborts over one family of variables (see Variable::family), or over a
/// pair of families if the conflicts are false.
struct Group {
  Sharing Overlap = Sharing::Unknown;
  double Cost = 0;
  uint64_t Aborts = 0, WithoutAddress = 0;
  Tally<const Conflict *> Pairs;
  /// The two variables of a key are the same, unless the conflict is false.
  Tally<VariablePair> Variables;
  std::set<std::string> Addresses;
};

class Grouping {
public:
  Grouping(const Profile &Run, ArrayRef<double> CostToBlock)
      : Run(Run), CostToBlock(CostToBlock) {}

  std::vector<Finding> run();

private:
  Group &groupFor(const Conflict &Pair, const ContestedVariable &Over);
  void count(Group &In, const Conflict &Pair, uint64_t Aborts) const;
  void add(const Conflict &Pair);
  std::string describeSide(const Side &Which) const;
  Finding explain(const Group &Which) const;
  Finding explainUnlisted(BlockIndex Index, double Cost) const;

  const Profile &Run;
  ArrayRef<double> CostToBlock;
  std::map<std::pair<Sharing, VariablePair>, Group> Named;
  /// Aborts whose variable was not kept, by the victim's block.
  std::map<std::pair<Sharing, std::optional<BlockIndex>>, Group> Nameless;
  /// How many of each block's aborts are in the profile's list of conflicts.
  Tally<BlockIndex> Listed;
};
} // namespace

static bool isFalse(Sharing Overlap) {
  return Overlap != Sharing::Unknown && Overlap != Sharing::True;
}

static VariablePair variablesOf(const Conflict &Pair,
                                const ContestedVariable &Over) {
  if (isFalse(Pair.Overlap) && Over.Winner)
    return std::minmax(Over.Victim, *Over.Winner);
  return {Over.Victim, Over.Victim};
}

/// An abort whose winner is unknown joins the largest group that has its
/// variable or its address, if there is one.
Group &Grouping::groupFor(const Conflict &Pair, const ContestedVariable &Over) {
  if (Pair.Overlap == Sharing::Unknown) {
    const Variable Family = Over.Victim.family();
    Group *Largest = nullptr;
    for (auto &[Key, Each] : Named)
      if ((Key.second.first == Family || Key.second.second == Family ||
           Each.Addresses.contains(Over.Address)) &&
          (!Largest || Each.Aborts > Largest->Aborts))
        Largest = &Each;
    if (Largest)
      return *Largest;
  }
  const auto [First, Second] = variablesOf(Pair, Over);
  Group &Found =
      Named[{Pair.Overlap, std::minmax(First.family(), Second.family())}];
  Found.Overlap = Pair.Overlap;
  return Found;
}

void Grouping::count(Group &In, const Conflict &Pair, uint64_t Aborts) const {
  In.Aborts += Aborts;
  In.Pairs[&Pair] += Aborts;
  if (const std::optional<BlockIndex> Victim = Pair.Victim.In)
    In.Cost += CostToBlock[Victim->Value] * Aborts /
               std::max<uint64_t>(
                   {Run[*Victim].conflictAborts(), Listed.at(*Victim), 1});
}

void Grouping::add(const Conflict &Pair) {
  uint64_t Left = Pair.Count;
  std::set<Group *> Joined;
  for (const ContestedVariable &Over : Pair.Variables) {
    const uint64_t Aborts = std::min(Over.Count, Left);
    Left -= Aborts;
    Group &In = groupFor(Pair, Over);
    count(In, Pair, Aborts);
    if (Pair.Overlap == In.Overlap)
      In.Variables[variablesOf(Pair, Over)] += Aborts;
    In.Addresses.insert(Over.Address);
    Joined.insert(&In);
  }
  if (!Left)
    return;
  // The variables of the remaining aborts were not kept. If all the known ones
  // of this pair went to one group, the rest go there too.
  Group &In = Joined.size() == 1 ? **Joined.begin()
                                 : Nameless[{Pair.Overlap, Pair.Victim.In}];
  if (Joined.size() != 1)
    In.Overlap = Pair.Overlap;
  count(In, Pair, Left);
  In.WithoutAddress += Left;
}

static bool isInRuntime(const Side &Which) {
  return Which.At && Which.At->Function == abi::profile::LibraryFunction;
}

std::string Grouping::describeSide(const Side &Which) const {
  if (!Which.In && !Which.At)
    return "an unknown winner";
  const bool IsInHeader =
      Which.At && isLibraryHeader(Which.At->File.value_or(""));
  std::string Text = (Which.Did ? nameOf(*Which.Did) : "access").str();
  if (IsInHeader || isInRuntime(Which))
    Text += " by a library function";
  if (!isInRuntime(Which))
    Text += " at " + describe(Which.At);
  if (!Which.In)
    return Text;
  // If the access has no line in the user's code, give the line of its block,
  // which is the nearest that the user can look at.
  const bool LacksOwnLine = IsInHeader || !Which.At || !Which.At->Line;
  const Block &In = Run[*Which.In];
  return Text + " in " +
         (LacksOwnLine ? describe(In) : withoutTemplateArguments(In.Name));
}

static std::string nameOfBoth(const VariablePair &Both) {
  const auto &[First, Second] = Both;
  if (First.Name == Second.Name)
    return First.Name;
  if (First.Offset && Second.Offset && First.family() == Second.family())
    return "offsets " + utostr(std::min(*First.Offset, *Second.Offset)) +
           " and " + utostr(std::max(*First.Offset, *Second.Offset)) + " of " +
           First.family().Name;
  return First.Name + " and " + Second.Name;
}

/// What to name in the title: the variables that have at least 90% of the
/// aborts, or else their families.
static VariablePair subjectOf(const Group &Which) {
  uint64_t All = 0;
  for (const auto &[Both, Count] : Which.Variables)
    All += Count;
  const auto [Both, Count] = Which.Variables.top(1).front();
  if (Count >= All - All / 10)
    return Both;
  return {Both.first.family(), Both.second.family()};
}

/// Whether the variable is part of a container's own structure, such as a link,
/// rather than an element.
static bool isLink(const Variable &Subject) {
  const StringRef Name = Subject.Name;
  for (const NodeContainer &Each : NodeContainers)
    if (Name.starts_with(Each.prefix()))
      return Subject.Offset && *Subject.Offset < Each.EndOfLinks;
  // The members of the container itself.
  return any_of(std::array{".(size)", ".(parent)", ".(left)", ".(right)",
                           ".(next", ".(prev)", ".(bucket", ".(single_bucket)",
                           ".(begin_node)"},
                [&](StringRef Member) { return Name.contains(Member); });
}

static std::string adviseOnTrue(const Variable &Subject, const Side &Winner) {
  if (isLink(Subject) || isInRuntime(Winner))
    return "These transactions meet on a library's own data, such as the links "
           "of a container, which change when an element nearby is inserted or "
           "erased. Update elements in place if you can, or split the "
           "container into several, by key or by thread.";
  if (Subject.Size && Subject.Kind != Storage::Heap)
    return "These transactions all use " + Subject.Name +
           ", and some write it, so they cannot overlap. If it is a counter or "
           "a statistic, split it: give each thread its own, 64 bytes apart, "
           "and add them up when the total is needed. Otherwise write it less "
           "often, or in a short block of its own.";
  if (Subject.Size)
    return "These transactions use the same field of one object, and some "
           "write it. If it is a counter or a size, split it by thread. "
           "Otherwise write it only when it changes, or spread the work over "
           "more objects.";
  return "These transactions meet on the same parts of " + Subject.Name +
         ". Spread the work over more elements, or give each thread its own; "
         "write only what changes; and keep the blocks short, so that fewer "
         "overlap.";
}

static std::string adviseOnFalse(Sharing Overlap, const VariablePair &Example) {
  const std::string Both = nameOfBoth(Example);
  if (Overlap == Sharing::SameRecord)
    return "The transactions share no data, but " + Both +
           ", though far apart, map to one ownership record. "
           "Move one, as by putting 64 bytes of padding between them.";
  if (Overlap == Sharing::SameLine)
    return "The transactions share no data, but " + Both +
           " lie in one cache line, which is all that the emulated hardware "
           "can tell apart. Give each its own line, as with alignas(64).";
  if (Example.first.Kind == Storage::Heap)
    return "The transactions share no data, but " + Both +
           " lie in one 8-byte word. If they are elements of an array, make "
           "each a struct with alignas(64); if they are fields, declare each "
           "with alignas(64). That gives each its own word and cache line. "
           "alignas(8) is enough to end the aborts.";
  const bool AreElements = Example.first.Kind == Storage::Global &&
                           Example.first.family() == Example.second.family();
  return "The transactions share no data, only an 8-byte word. Pad " + Both +
         " apart: " +
         (AreElements ? "make each element a struct with alignas(64)"
                      : "declare each with alignas(64)") +
         ", which gives it its own word and cache line. alignas(8) is enough "
         "to end the aborts.";
}

static void nameAndAdvise(const Group &Which, Finding &To) {
  std::string Name = "memory whose address was not kept";
  To.Advice = "Look at what these lines share, and keep their blocks short.";
  if (!Which.Variables.empty()) {
    const VariablePair Subject = subjectOf(Which);
    Name = nameOfBoth(Subject);
    if (isFalse(Which.Overlap))
      To.Advice = adviseOnFalse(Which.Overlap, Which.Variables.top(1)[0].first);
    else if (Which.Overlap == Sharing::True)
      To.Advice =
          adviseOnTrue(Subject.first, Which.Pairs.top(1)[0].first->Winner);
    else
      To.Advice = "The winning access is unknown, so the conflict may be true "
                  "or false. Look for blocks that write " +
                  Name + ", or anything else in the same 8-byte word.";
    To.involve(Subject.first.AllocatedAt);
  }
  if (isFalse(Which.Overlap)) {
    To.Kind = "false_conflict";
    To.Title = "False conflict on " + Name;
  } else if (Which.Overlap == Sharing::True) {
    To.Kind = "true_conflict";
    To.Title = "True conflict on " + Name;
  } else {
    To.Kind = "unknown_conflict";
    To.Title = "Conflict with an unknown winner on " + Name;
  }
}

Finding Grouping::explain(const Group &Which) const {
  Finding Result;
  Result.Cost = toCount(Which.Cost);
  uint64_t Left = Which.Aborts;
  for (const auto &[Pair, Count] : Which.Pairs.top(MaxPairsNamed)) {
    Left -= Count;
    Result.Detail.push_back(countOf(Count, "abort") + ": " +
                            describeSide(Pair->Victim) + " lost to " +
                            describeSide(Pair->Winner));
    for (const Side *Each : {&Pair->Victim, &Pair->Winner}) {
      Result.involve(Each->In);
      Result.involve(Each->At);
    }
  }
  if (Left)
    Result.Detail.push_back(countOf(Left, "abort") + " at other lines");
  if (Which.Variables.size() > 1)
    for (const auto &[Both, Count] : Which.Variables.top(MaxVariablesNamed))
      Result.Detail.push_back(utostr(Count) + " of them on " +
                              nameOfBoth(Both));
  if (Which.WithoutAddress && !Which.Variables.empty())
    Result.Detail.push_back(utostr(Which.WithoutAddress) +
                            " of them at addresses that were not kept");
  nameAndAdvise(Which, Result);
  return Result;
}

/// A finding for the cost that no listed conflict accounts for. That comes from
/// waits that ended without an abort, and from aborts that the list left out.
Finding Grouping::explainUnlisted(BlockIndex Index, double Cost) const {
  Finding Result;
  Result.Kind = "unknown_conflict";
  Result.Title = describe(Run[Index]) + " conflicts over unknown variables";
  Result.Advice = "Look at what these blocks share, and keep them short. The "
                  "profiler learns a variable only from an abort, so a longer "
                  "run, or one with turns=never, may name it.";
  Result.Cost = toCount(Cost);
  Result.involve(Index);
  Result.involve(Run[Index].At);
  for (const Wait &Each : Run[Index].Waits)
    if (Each.Kind == WaitKind::Lock && Each.For &&
        Result.Detail.size() < MaxPairsNamed) {
      Result.Detail.push_back("It waited " + describeTime(Each.Time) + " for " +
                              describe(Run[*Each.For]));
      Result.involve(Each.For);
    }
  return Result;
}

std::vector<Finding> Grouping::run() {
  for (const Conflict &Pair : Run.Conflicts)
    if (Pair.Victim.In)
      Listed[*Pair.Victim.In] += Pair.Count;
  // Conflicts with an unknown winner go last, so that they can join the groups
  // of the others.
  for (const bool Unknown : {false, true})
    for (const Conflict &Pair : Run.Conflicts)
      if ((Pair.Overlap == Sharing::Unknown) == Unknown)
        add(Pair);

  std::vector<Finding> Findings;
  for (const Group &Each :
       concat<Group>(make_second_range(Named), make_second_range(Nameless)))
    Findings.push_back(explain(Each));
  for (const auto &[Index, Cost] : enumerate(CostToBlock)) {
    const double Aborts =
        std::max<uint64_t>(Run.Blocks[Index].conflictAborts(), 1);
    const double Unlisted = Cost * (1 - Listed[{Index}] / Aborts);
    if (Unlisted >= 1)
      Findings.push_back(explainUnlisted({Index}, Unlisted));
  }
  return Findings;
}

std::vector<Finding> findConflicts(const Profile &Run,
                                   ArrayRef<double> CostToBlock) {
  return Grouping(Run, CostToBlock).run();
}

} // namespace tmdb::profile
