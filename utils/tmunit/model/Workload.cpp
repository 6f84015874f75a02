// Writes a model as a specification. Each section becomes a transaction, in
// which each node is an R or a W, followed by a random jump along its edges.

#include "utils/tmunit/model/Model.h"

#include "utils/tmunit/language/Parse.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/DenseSet.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Format.h"

using namespace llvm;

namespace tmunit::model {

/// A choice among more edges than this is split into two halves of about equal
/// weight, so that choosing takes few comparisons.
static constexpr size_t MostArms = 4;
static constexpr size_t MostThreads = 64;
static constexpr size_t LongestName = 32;
/// A section's share of a thread's runs is written with four decimal places.
static constexpr uint64_t PartsPerPercent = 10'000;

namespace {

class SectionWriter {
public:
  /// Words has the sorted addresses of all sections' words. A word's index
  /// there is its index in the workload's array `m`.
  SectionWriter(raw_ostream &Out, const Graph &Accesses,
                ArrayRef<uint64_t> Words)
      : Out(Out), Accesses(Accesses), Words(Words) {}

  void write();

private:
  void arrange();
  bool fallsThrough(size_t Position) const;
  std::string label(Node Target) const {
    return Target == End ? "end" : "n" + utostr(PositionOf.at(Target));
  }
  void writeChoice(ArrayRef<Edge> Arms, uint64_t Before, unsigned Indent);

  raw_ostream &Out;
  const Graph &Accesses;
  ArrayRef<uint64_t> Words;
  /// The nodes in the order in which they are written, from Start to End.
  std::vector<Node> Order;
  DenseMap<Node, size_t> PositionOf;
};

} // namespace

static uint64_t weightOf(ArrayRef<Edge> Edges) {
  uint64_t Sum = 0;
  for (const Edge &Each : Edges)
    Sum += Each.Weight;
  return Sum;
}

/// Returns the first edges, which together have about half of the weight. It
/// returns at least one, and never all. Edges must have the heaviest first.
static ArrayRef<Edge> heavierHalf(ArrayRef<Edge> Edges) {
  const uint64_t Half = weightOf(Edges) / 2;
  size_t Count = 1;
  for (uint64_t Sum = Edges[0].Weight; (Sum += Edges[Count].Weight) <= Half;)
    ++Count;
  return Edges.take_front(Count);
}

/// Orders the nodes depth first, so that a node's likeliest successor tends to
/// come next.
void SectionWriter::arrange() {
  for (std::vector<Node> Pending = {Start}; !Pending.empty();) {
    const Node Next = Pending.back();
    Pending.pop_back();
    if (Next == End || !PositionOf.try_emplace(Next, Order.size()).second)
      continue;
    Order.push_back(Next);
    for (const Edge &Each : reverse(Accesses.edgesFrom(Next)))
      Pending.push_back(Each.To);
  }
  Order.push_back(End);
}

bool SectionWriter::fallsThrough(size_t Position) const {
  const ArrayRef<Edge> Edges = Accesses.edgesFrom(Order[Position]);
  return Edges.size() == 1 && Edges[0].To == Order[Position + 1];
}

/// Writes a jump along one of Arms, as the random number `_r` decides. Before
/// is the weight of the node's edges that come before Arms.
void SectionWriter::writeChoice(ArrayRef<Edge> Arms, uint64_t Before,
                                unsigned Indent) {
  if (Arms.size() == 1) {
    Out << "J(" << label(Arms[0].To) << ')';
    return;
  }
  Out << "{? ";
  if (Arms.size() > MostArms) {
    const ArrayRef<Edge> First = heavierHalf(Arms);
    const uint64_t Middle = Before + weightOf(First);
    Out << "[_r <= " << Middle << "] :\n";
    Out.indent(Indent + 2);
    writeChoice(First, Before, Indent + 2);
    (Out << '\n').indent(Indent) << "| ";
    writeChoice(Arms.drop_front(First.size()), Middle, Indent + 2);
  } else {
    for (const Edge &Each : Arms.drop_back())
      Out << "[_r <= " << (Before += Each.Weight) << "] : J(" << label(Each.To)
          << ") | ";
    Out << "J(" << label(Arms.back().To) << ')';
  }
  Out << '}';
}

void SectionWriter::write() {
  arrange();
  DenseSet<Node> Targets;
  for (size_t I = 0; Order[I] != End; ++I)
    if (!fallsThrough(I))
      for (const Edge &Each : Accesses.edgesFrom(Order[I]))
        Targets.insert(Each.To);

  for (size_t I = 0; Order[I] != End; ++I) {
    const Node Own = Order[I];
    if (Own == Start && fallsThrough(I))
      continue;
    Out << "   ";
    if (Targets.contains(Own))
      Out << " @" << label(Own) << ',';
    if (Own != Start)
      Out << (Own & wire::WriteBit ? " W(m[" : " R(m[")
          << lower_bound(Words, Own & ~wire::WriteBit) - Words.begin() << "]),";
    const ArrayRef<Edge> Edges = Accesses.edgesFrom(Own);
    if (Edges.size() > 1) {
      Out << " {_r = <1 .. " << weightOf(Edges) << ">},\n      ";
      writeChoice(Edges, 0, 6);
      Out << ',';
    } else if (!fallsThrough(I)) {
      Out << " J(" << label(Edges[0].To) << "),";
    }
    Out << '\n';
  }
  Out << "    @end;\n";
}

static std::vector<uint64_t> wordsOf(const Model &Built) {
  std::vector<uint64_t> Words;
  for (const Section &Each : Built.Sections)
    for (const Edge &Step : Each.Accesses.edges())
      if (Step.From != Start)
        Words.push_back(Step.From & ~wire::WriteBit);
  sort(Words);
  Words.erase(llvm::unique(Words), Words.end());
  return Words;
}

static std::string nameOf(const Model &Built, size_t Index) {
  const Place &Where = Built.Sections[Index].Where;
  std::string Name = (Where.IsBlock ? "block" : "lock") + utostr(Index + 1);
  if (!Where.Name.empty())
    Name += '_';
  for (const char Letter :
       StringRef(Where.Name).split('(').first.take_front(LongestName))
    if (isAlnum(Letter) || Name.back() != '_')
      Name += isAlnum(Letter) ? Letter : '_';
  return Name;
}

static void describe(raw_ostream &Out, const Section &Own) {
  const auto &[IsBlock, Name, Position] = Own.Where;
  Out << (IsBlock ? "  // The block at " : "  // The lock taken at ")
      << (Position.empty() ? "an unknown line" : tmdb::escape(Position));
  if (!Name.empty())
    Out << " (" << tmdb::escape(Name) << ')';
  Out << ".\n  // Runs: " << Own.Runs << ". Nodes: " << Own.Accesses.nodeCount()
      << " of " << Own.FullNodes << ". Edges: " << Own.Accesses.edges().size()
      << " of " << Own.FullEdges
      << format(".\n  // Mean accesses: %.1f, and %.1f in the trace.\n",
                Own.Accesses.meanLength(), Own.FullLength);
}

static void writePattern(raw_ostream &Out, const Model &Built,
                         const Mix &Runs) {
  uint64_t Total = 0;
  for (const auto &[Index, Count] : Runs)
    Total += Count;
  if (Runs.size() == 1) {
    Out << nameOf(Built, Runs.begin()->first);
  } else {
    // Rounding the running sum makes the shares add up to exactly 100.
    uint64_t Sum = 0, Given = 0;
    for (const auto &[Index, Count] : Runs) {
      Out << (Sum ? "\n    | " : "\n    < ") << nameOf(Built, Index);
      Sum += Count;
      const uint64_t Parts =
          static_cast<__uint128_t>(Sum) * 100 * PartsPerPercent / Total - Given;
      Given += Parts;
      Out << format(" : %lu.%04lu%%", Parts / PartsPerPercent,
                    Parts % PartsPerPercent);
    }
    Out << " >";
  }
  Out << "{" << Total << " * ROUNDS};\n";
}

static void writeThreads(raw_ostream &Out, const Model &Built) {
  Out << "\nThreads:\n";
  if (Built.Threads.size() > MostThreads)
    Out << "  // The trace's " << Built.Threads.size()
        << " threads are dealt out to these.\n";
  // Thread number MostThreads adds its runs to those of the first, and so on.
  std::vector<std::pair<uint32_t, Mix>> Merged;
  for (const auto &[Position, Thread] : enumerate(Built.Threads)) {
    if (Position < MostThreads)
      Merged.emplace_back(Thread.first, Mix());
    for (const auto &[Index, Count] : Thread.second)
      Merged[Position % MostThreads].second[Index] += Count;
  }
  for (const auto &[Number, Runs] : Merged) {
    Out << "  thread" << Number << (Runs.size() == 1 ? " := " : " :=");
    writePattern(Out, Built, Runs);
  }
}

std::string describeShares(const Model &Built, StringRef Prefix) {
  static constexpr const char *Names[ClassCount] = {"shared", "read-only",
                                                    "thread-local"};
  Share Total;
  for (const Share &Each : Built.Shares) {
    Total.Words += Each.Words;
    Total.Accesses += Each.Accesses;
  }
  std::string Text;
  raw_string_ostream Out(Text);
  for (const auto &[Name, Own] : zip(Names, Built.Shares))
    Out << Prefix
        << format("%-12s %9lu words %5.1f%% %12lu accesses %5.1f%%\n", Name,
                  Own.Words, 100.0 * Own.Words / Total.Words, Own.Accesses,
                  100.0 * Own.Accesses / Total.Accesses);
  return Text;
}

std::string writeWorkload(const Model &Built, const Settings &With) {
  std::string Text;
  raw_string_ostream Out(Text);
  const std::vector<uint64_t> Words = wordsOf(Built);
  Out << VersionLine << "\n// Written by `tmunit model --nodes " << With.Nodes
      << " --seed " << With.Seed
      << (With.KeepsReadOnly ? " --keep-read-only" : "")
      << "`. The trace had:\n"
      << describeShares(Built, "//   ")
      << "\nDefinitions:\n"
         "  // In a round, each thread runs as many sections as in the trace.\n"
         "  ROUNDS = 1;\n"
         "  m[0 .. "
      << std::max<size_t>(Words.size(), 1) - 1 << "] = 0;\n\nTransactions:";
  for (const auto &[Index, Own] : enumerate(Built.Sections)) {
    describe(Out << '\n', Own);
    Out << "  " << nameOf(Built, Index) << " :=\n";
    SectionWriter(Out, Own.Accesses, Words).write();
  }
  writeThreads(Out, Built);
  return Text;
}

} // namespace tmunit::model
