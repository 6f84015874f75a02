// A search backwards finds how far each lock is from the held ones. It guides a
// search forwards from the wanted lock, with a limit on length that grows.
#include "lockorder/Cycles.h"

#include "lockorder/Deadlocks.h"
#include "lockorder/Dependencies.h"
#include "lockorder/Locks.h"
#include "lockorder/Matching.h"
#include "lockorder/Options.h"
#include "lockorder/Ranks.h"
#include "lockorder/Report.h"
#include "support/Vector.h"

#include <algorithm>
#include <utility>

namespace tmdb::lockorder {
namespace {

/// What a cycle must be to count, from the most to the least.
enum class Demand : uint8_t { DistinctThreads, CanBlock, Anything };

struct Step {
  const Dependency *Edge;
  /// Where the candidates for the step after it begin.
  size_t CandidateMark;
};

constinit Vector<Step> Path;
constinit Vector<const Dependency *> Candidates;
/// One for each lock of the path at which a reader waits for a reader.
constinit Vector<const Dependency *> Writers;

class Search {
public:
  /// With BehindWriter, only cycles in which New waits for a reader count.
  Search(const Dependency &New, const Witness &Latest, bool BehindWriter)
      : New(New), Latest(Latest), BehindWriter(BehindWriter) {}
  void run();

private:
  bool isExcludedByNew(HeldNode &Newest) const;
  void measureDistances();
  void countHolds(const Dependency &Edge);
  void uncountHolds(const Dependency &Edge);
  void push(const Dependency &Edge);
  void pop();
  void addCandidates(const Dependency &After);
  bool fitsPath(const Dependency &Edge);
  bool chooseWriters(size_t From);
  void tryToClose();
  void explore();
  template <typename Callable> void forEachDemand(Callable Try);

  const Dependency &New;
  const Witness &Latest;
  const bool BehindWriter;
  Matching Threads = {};
  const uint64_t Visit = newVisit();
  Demand Wanted = Demand::Anything;
  size_t Limit = 0;
  bool WasLimited = false;
  size_t LostGates = 0;
  /// Telling whether a cycle can block is exponential at worst.
  size_t StepsLeft = size_t{1} << 24;
};

} // namespace

static Demand leastDemand() {
  switch (options::Cycles) {
  case CyclesOption::Threads:
    return Demand::DistinctThreads;
  case CyclesOption::Possible:
    return Demand::CanBlock;
  case CyclesOption::All:
    return Demand::Anything;
  }
  __builtin_unreachable();
}

/// Whether a dependency on the path holds the lock in a way that shuts Node
/// out.
static bool isShutOut(const HeldNode &Node) {
  return Node.Held->PathHolds &&
         (Node.Held->PathHoldsExclusively || !Node.IsShared);
}

static const HeldNode *findNode(const HeldNode *Newest, const Lock &L) {
  while (Newest && Newest->Held != &L)
    Newest = Newest->Older;
  return Newest;
}

/// While New alone is on the path. Each node is looked at once.
bool Search::isExcludedByNew(HeldNode &Newest) const {
  static constinit Vector<HeldNode *> Unknown;
  for (HeldNode *Node = &Newest; Node && Node->Visited != Visit;
       Node = Node->Older)
    Unknown.push(Node);
  while (!Unknown.empty()) {
    HeldNode &Node = *Unknown.pop();
    Node.Visited = Visit;
    Node.IsExpanded = false;
    Node.Answer = isShutOut(Node) || (Node.Older && Node.Older->Answer);
  }
  return Newest.Answer && leastDemand() != Demand::Anything;
}

void Search::measureDistances() {
  static constinit Vector<Lock *> Reached;
  Reached.clear();
  const auto Reach = [&](const HeldNode &Node, uint32_t Distance) {
    Lock &L = *Node.Held;
    if (L.IsDead || Node.How == Acquisition::Unprobed ||
        std::exchange(L.Visited, Visit) == Visit)
      return;
    L.Distance = Distance;
    L.ClosesCycles = !Distance;
    Reached.push(&L);
  };
  for (const HeldNode *Node = Latest.Held; Node; Node = Node->Older)
    Reach(*Node, 0);
  for (size_t I = 0; I != Reached.size(); ++I)
    for (Dependency *In = Reached[I]->WantedBy; In; In = In->NextOfWanted)
      if (!isExcludedByNew(*In->First.Held))
        for (HeldNode *Node = In->First.Held;
             Node && !std::exchange(Node->IsExpanded, true); Node = Node->Older)
          Reach(*Node, Reached[I]->Distance + 1);
}

void Search::countHolds(const Dependency &Edge) {
  LostGates += Edge.HasLostGate;
  for (const HeldNode *Node = Edge.First.Held; Node; Node = Node->Older)
    if (!Node->Held->PathHolds++)
      Node->Held->PathHoldsExclusively = !Node->IsShared;
}

void Search::uncountHolds(const Dependency &Edge) {
  LostGates -= Edge.HasLostGate;
  for (const HeldNode *Node = Edge.First.Held; Node; Node = Node->Older)
    --Node->Held->PathHolds;
}

void Search::push(const Dependency &Edge) {
  Path.push({&Edge, Candidates.size()});
  Edge.Wanted->IsOnPath = true;
  countHolds(Edge);
}

void Search::pop() {
  const Step Last = Path.pop();
  Candidates.truncate(Last.CandidateMark);
  Last.Edge->Wanted->IsOnPath = false;
  uncountHolds(*Last.Edge);
}

/// A reader waits for a reader only behind a writer, on a lock that prefers
/// those.
static bool mayWaitFor(const Dependency &Edge, const HeldNode &Hold) {
  return !Edge.IsShared || !Hold.IsShared || Hold.Held->PrefersWriters;
}

void Search::addCandidates(const Dependency &After) {
  const auto AddFrom = [&](const HeldNode &Node) {
    StepsLeft -= StepsLeft != 0;
    if (!StepsLeft || (Wanted != Demand::Anything && isShutOut(Node)))
      return false;
    for (const Dependency *Each = Node.FirstDependency; Each;
         Each = Each->NextOfNode) {
      const Lock &Next = *Each->Wanted;
      if (Next.Visited != Visit || Next.IsOnPath)
        continue;
      if (Path.size() + 1 + Next.Distance > Limit)
        WasLimited = true;
      else if (fitsPath(*Each))
        Candidates.push(Each);
    }
    return true;
  };
  for (HeldNode *Top = After.Wanted->HeldAs; Top; Top = Top->NextOfLock)
    if (Top->How != Acquisition::Unprobed &&
        (Wanted == Demand::Anything || mayWaitFor(After, *Top)) &&
        (Top->IsShared || !BehindWriter || &After != &New))
      forEachNewer(*Top, AddFrom);
}

bool Search::fitsPath(const Dependency &Edge) {
  if (Wanted == Demand::Anything)
    return true;
  // They may have had the same one.
  if (Edge.HasLostGate && LostGates)
    return false;
  for (const HeldNode *Node = Edge.First.Held; Node; Node = Node->Older) {
    StepsLeft -= StepsLeft != 0;
    if (isShutOut(*Node))
      return false;
  }
  return true;
}

/// Completes the closed path, from that step on, with the writers that it
/// needs, and then with threads.
bool Search::chooseWriters(size_t From) {
  static constinit Vector<const Dependency *> Edges;
  for (; Wanted != Demand::Anything && From != Path.size(); ++From) {
    const Dependency &Edge = *Path[From].Edge;
    const Dependency &Next = *Path[(From + 1) % Path.size()].Edge;
    if (!Edge.IsShared || !findNode(Next.First.Held, *Edge.Wanted)->IsShared)
      continue;
    if (!Edge.Wanted->PrefersWriters)
      return false;
    for (const Dependency *Writer = Edge.Wanted->WantedBy; Writer && StepsLeft;
         Writer = Writer->NextOfWanted) {
      if (Writer->IsShared || !fitsPath(*Writer))
        continue;
      Writers.push(Writer);
      countHolds(*Writer);
      const bool IsComplete = chooseWriters(From + 1);
      uncountHolds(*Writer);
      if (IsComplete)
        return true;
      Writers.pop();
    }
    return false;
  }
  Edges.clear();
  for (const Step &Each : Path)
    Edges.push(Each.Edge);
  for (const Dependency *Each : Writers)
    Edges.push(Each);
  Threads = matchThreads(Edges, BehindWriter ? nullptr : &Latest);
  StepsLeft -= std::min(StepsLeft, Edges.size());
  return Threads.AreDistinct || Wanted != Demand::DistinctThreads;
}

/// The same for every rotation of the ring of locks.
static uint64_t ringKey() {
  uint64_t Key = 0;
  const Lock *Before = Path.back().Edge->Wanted;
  for (const Step &Each : Path) {
    Key += extendHash(Before->Number, Each.Edge->Wanted->Number);
    Before = Each.Edge->Wanted;
  }
  return Key;
}

static const Lock *findGate() {
  for (const Step &Each : Path)
    for (const HeldNode *Node = Each.Edge->First.Held; Node; Node = Node->Older)
      if (Node->Held->PathHolds > 1 && !Node->IsShared)
        return Node->Held;
  return nullptr;
}

static void reportPath(std::span<const Witness *const> Witnesses, bool CanBlock,
                       bool HasDistinctThreads) {
  static constinit Vector<Link> Links;
  Links.clear();
  // The new edge comes last.
  for (size_t I = 0; I != Path.size(); ++I) {
    const size_t Index = (I + 1) % Path.size();
    const Dependency &Edge = *Path[Index].Edge;
    const Witness &Seen = *Witnesses[Index];
    const HeldNode &Held = *findNode(Seen.Held, *Path[I].Edge->Wanted);
    Links.push({.Thread = Seen.Thread,
                .Held = {Held.Held, Held.IsShared, Held.Place},
                .Wanted = {Edge.Wanted, Edge.IsShared, Seen.Place},
                .Stack = Seen.Stack});
  }
  for (const Dependency *Writer : Writers) {
    const Witness &Seen = *Witnesses[Links.size()];
    Links.push({.Thread = Seen.Thread,
                .Wanted = {Writer->Wanted, false, Seen.Place},
                .Stack = Seen.Stack});
  }
  report({.Kind = ReportKind::Cycle,
          .Key = ringKey(),
          .Links = std::span(Links).first(Path.size()),
          .Writers = std::span(Links).last(Writers.size()),
          .CanBlock = CanBlock,
          .HasDistinctThreads = HasDistinctThreads,
          .Gate = CanBlock ? nullptr : findGate()});
}

void Search::tryToClose() {
  const Dependency &Last = *Path.back().Edge;
  Writers.clear();
  if (!Last.Wanted->ClosesCycles || !chooseWriters(0) ||
      std::ranges::any_of(Path, [](const Step &Each) {
        return forgetIfReplaced(*Each.Edge->Wanted);
      }))
    return;
  Last.Wanted->ClosesCycles = false;
  // If it is happening now, that is the more useful report.
  if (OwnState && isWaiting(*OwnState))
    reportIfDeadlocked(*OwnState);
  reportPath(Threads.Witnesses, Wanted != Demand::Anything,
             Threads.AreDistinct);
}

void Search::explore() {
  addCandidates(New);
  for (;;) {
    if (!StepsLeft || Candidates.size() == Path.back().CandidateMark) {
      if (Path.size() == 1)
        return Candidates.clear();
      pop();
      continue;
    }
    const Dependency &Next = *Candidates.pop();
    push(Next);
    if (Path.size() == Limit)
      tryToClose();
    // A longer way round would only repeat a breach of the hierarchy.
    if (Next.Wanted->Distance || Wanted != Demand::Anything)
      addCandidates(Next);
  }
}

template <typename Callable> void Search::forEachDemand(Callable Try) {
  for (const Demand Each :
       {Demand::DistinctThreads, Demand::CanBlock, Demand::Anything})
    if ((Wanted = Each) <= leastDemand())
      Try();
}

void Search::run() {
  push(New);
  // A reader that comes again is a cycle by itself.
  if (findNode(Latest.Held, *New.Wanted)) {
    New.Wanted->ClosesCycles = true;
    forEachDemand([&] { tryToClose(); });
    return pop();
  }
  measureDistances();
  const auto HasOpenEnd = [&] {
    for (const HeldNode *Node = Latest.Held; Node; Node = Node->Older)
      if (Node->Held->Visited == Visit && Node->Held->ClosesCycles &&
          Node->Held->WantedBy)
        return true;
    return false;
  };
  WasLimited = New.Wanted->Visited == Visit;
  for (Limit = New.Wanted->Distance + 1;
       StepsLeft && std::exchange(WasLimited, false) && HasOpenEnd(); ++Limit)
    forEachDemand([&] { explore(); });
  pop();
  static bool HasWarned;
  if (!StepsLeft && !std::exchange(HasWarned, true))
    printLine("tmdb: warning: the lock graph has too many cycles to examine "
              "them all, so long ones may be missed");
}

void reportCycles(const Dependency &New, const Witness &Latest) {
  if (mayBeOnCycle(New))
    Search(New, Latest, /*BehindWriter=*/false).run();
  // A new writer may be what a cycle of readers lacked.
  if (New.IsShared || !New.Wanted->PrefersWriters || !mayHaveCycles())
    return;
  for (const Dependency *Reader = New.Wanted->WantedBy; Reader;
       Reader = Reader->NextOfWanted)
    if (Reader->IsShared && mayBeOnCycle(*Reader))
      Search(*Reader, Reader->First, /*BehindWriter=*/true).run();
}

} // namespace tmdb::lockorder
