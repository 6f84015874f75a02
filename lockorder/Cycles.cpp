// The search for cycles. A cycle is a path of dependencies from the lock that
// the new dependency wants back to one that it holds. There are two steps.
//
// 1. A breadth-first search backwards from the held locks finds how far each
//    lock is from them.
// 2. A depth-first search forwards from the wanted lock tries paths up to a
//    limit on their length, and prunes them by those distances. The limit then
//    grows, so the shortest cycle is found first.
//
// A path can block only if its dependencies can all be under way at once. So no
// two of them may hold the same lock, unless both hold it shared.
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

/// What a cycle must satisfy to be reported, from the strictest to the loosest.
enum class Demand : uint8_t { DistinctThreads, CanBlock, Anything };

struct Step {
  const Dependency *Edge;
  /// Where in Candidates the choices for the next step begin.
  size_t CandidateMark;
};

constinit Vector<Step> Path;
/// A stack of the dependencies that have yet to be tried, for all steps.
constinit Vector<const Dependency *> Candidates;
/// For each lock of the path at which a reader waits for a reader, the writer
/// that comes between them.
constinit Vector<const Dependency *> Writers;

class Search {
public:
  /// With BehindWriter, New is a reader, and a cycle counts only if the lock
  /// that New wants is held in it by another reader.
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
  Demand Demanded = Demand::Anything;
  /// The length of the cycles that this round looks for, and whether the round
  /// has skipped a path for being longer.
  size_t Limit = 0;
  bool WasLimited = false;
  /// How many dependencies on the path have HasLostGate.
  size_t LostGates = 0;
  /// The search gives up when this runs out, since telling whether a cycle can
  /// block takes exponential time at worst.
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

/// Whether a dependency on the path holds Node's lock in a mode that conflicts
/// with Node's. The lock is then a gate, which keeps the two apart.
static bool conflictsWithPath(const HeldNode &Node) {
  return Node.Held->PathHolds &&
         (Node.Held->PathHoldsExclusively || !Node.IsShared);
}

static const HeldNode *findNode(const HeldNode *Newest, const Lock &L) {
  while (Newest && Newest->Held != &L)
    Newest = Newest->Older;
  return Newest;
}

/// Whether a gate keeps the set of locks that ends at Newest from being held
/// while New is under way. Only New may be on the path. The nodes cache the
/// result, so each is examined once.
bool Search::isExcludedByNew(HeldNode &Newest) const {
  static constinit Vector<HeldNode *> Unknown;
  for (HeldNode *Node = &Newest; Node && Node->Visited != Visit;
       Node = Node->Older)
    Unknown.push(Node);
  while (!Unknown.empty()) {
    HeldNode &Node = *Unknown.pop();
    Node.Visited = Visit;
    Node.IsExpanded = false;
    Node.VisitResult =
        conflictsWithPath(Node) || (Node.Older && Node.Older->VisitResult);
  }
  return Newest.VisitResult && leastDemand() != Demand::Anything;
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

/// Whether Edge can block on Hold. A reader blocks on another reader only if a
/// writer is queued between them, on a lock that prefers writers.
static bool mayWaitFor(const Dependency &Edge, const HeldNode &Hold) {
  return !Edge.IsShared || !Hold.IsShared || Hold.Held->PrefersWriters;
}

/// Adds the dependencies that can follow After, which are those that hold the
/// lock that After wants.
void Search::addCandidates(const Dependency &After) {
  const auto AddFrom = [&](const HeldNode &Node) {
    StepsLeft -= StepsLeft != 0;
    if (!StepsLeft || (Demanded != Demand::Anything && conflictsWithPath(Node)))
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
        (Demanded == Demand::Anything || mayWaitFor(After, *Top)) &&
        (Top->IsShared || !BehindWriter || &After != &New))
      forEachNewer(*Top, AddFrom);
}

bool Search::fitsPath(const Dependency &Edge) {
  if (Demanded == Demand::Anything)
    return true;
  // Two dependencies that have each lost a gate may have had the same one, so
  // reporting a cycle through both could be wrong.
  if (Edge.HasLostGate && LostGates)
    return false;
  for (const HeldNode *Node = Edge.First.Held; Node; Node = Node->Older) {
    StepsLeft -= StepsLeft != 0;
    if (conflictsWithPath(*Node))
      return false;
  }
  return true;
}

/// Completes a closed path. From the step From on, it picks a writer for each
/// lock at which a reader waits for a reader, and then it picks a thread for
/// each dependency. Returns whether the cycle meets the current demand.
bool Search::chooseWriters(size_t From) {
  static constinit Vector<const Dependency *> Edges;
  for (; Demanded != Demand::Anything && From != Path.size(); ++From) {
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
  return Threads.AreDistinct || Demanded != Demand::DistinctThreads;
}

/// A hash of the cycle's locks that is the same wherever the cycle starts.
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

/// Reports the path if it is a cycle that meets the demand, and all its locks
/// still exist.
void Search::tryToClose() {
  const Dependency &Last = *Path.back().Edge;
  Writers.clear();
  if (!Last.Wanted->ClosesCycles || !chooseWriters(0) ||
      std::ranges::any_of(Path, [](const Step &Each) {
        return forgetIfReplaced(*Each.Edge->Wanted);
      }))
    return;
  Last.Wanted->ClosesCycles = false;
  // If the threads are deadlocked on this cycle right now, that is the more
  // useful report.
  if (OwnState && isWaiting(*OwnState))
    reportIfDeadlocked(*OwnState);
  reportPath(Threads.Witnesses, Demanded != Demand::Anything,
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
    // A path that has come back to a held lock is extended only to look for a
    // cycle that can block. If any cycle counts, a longer one would only repeat
    // the same wrong order.
    if (Next.Wanted->Distance || Demanded != Demand::Anything)
      addCandidates(Next);
  }
}

template <typename Callable> void Search::forEachDemand(Callable Try) {
  for (const Demand Each :
       {Demand::DistinctThreads, Demand::CanBlock, Demand::Anything})
    if ((Demanded = Each) <= leastDemand())
      Try();
}

void Search::run() {
  push(New);
  // A thread that wants a read lock which it holds already forms a cycle with a
  // single edge.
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
  // A new writer may let an old cycle of readers block, so search from each
  // reader of its lock again.
  if (New.IsShared || !New.Wanted->PrefersWriters || !mayHaveCycles())
    return;
  for (const Dependency *Reader = New.Wanted->WantedBy; Reader;
       Reader = Reader->NextOfWanted)
    if (Reader->IsShared && mayBeOnCycle(*Reader))
      Search(*Reader, Reader->First, /*BehindWriter=*/true).run();
}

} // namespace tmdb::lockorder
