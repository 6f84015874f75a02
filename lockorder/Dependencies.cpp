// Adds dependencies to the graph, and sweeps it. A sweep removes the dead locks
// by copying the rest of the graph to a new arena.
#include "lockorder/Dependencies.h"

#include "lockorder/Bookkeeping.h"
#include "lockorder/Cycles.h"
#include "lockorder/Depot.h"
#include "lockorder/Locks.h"
#include "lockorder/Options.h"
#include "lockorder/Ranks.h"
#include "support/Arena.h"

#include <utility>

namespace tmdb::lockorder {

static constinit Arena Storage;
static constinit HashTable<Dependency *> ByKey;
static constinit Vector<Lock *> AwaitingSweep;
/// One more than the number of sweeps so far, so that 0 can mean "never".
static uint64_t Sweeps = 1;
static size_t SurvivorsOfSweep;
/// A placeholder that a dependency holds if its thread held nothing. It is held
/// shared and as Unprobed, so it is neither a gate nor a parent.
static constinit Lock NoLockHeld = {};

uint64_t newVisit() {
  static uint64_t Visits;
  return ++Visits;
}

void keepUntilSweep(Lock &L) { AwaitingSweep.push(&L); }

static HeldNode *createNode(HeldNode *Older, Lock &L, bool IsShared,
                            Acquisition How, const SourcePlace *Place) {
  HeldNode *Node = Storage.create<HeldNode>();
  Node->Held = &L;
  Node->Older = Older;
  Node->Place = Place;
  Node->IsShared = IsShared;
  Node->How = How;
  if (&L == &NoLockHeld)
    return Node;
  Node->Key = (Older ? Older->Key : 0) + holdKey(L.Number, IsShared, How);
  Node->NextOfLock = std::exchange(L.HeldAs, Node);
  if (Older)
    Node->NextSibling = std::exchange(Older->FirstNewer, Node);
  return Node;
}

static Dependency &createDependency(uint64_t Key, Lock &Wanted, bool IsShared,
                                    const Witness &First) {
  Dependency &New = *Storage.create<Dependency>();
  New.Wanted = &Wanted;
  New.IsShared = IsShared;
  New.First = First;
  New.First.Next = nullptr;
  New.WitnessCount = 1;
  New.Key = Key;
  rankDependency(New);
  New.NextOfNode = std::exchange(First.Held->FirstDependency, &New);
  New.NextOfWanted = std::exchange(Wanted.WantedBy, &New);
  New.Next = __tmdb_locks.Dependencies;
  store(__tmdb_locks.Dependencies, &New);
  return *(ByKey[Key] = &New);
}

/// Whether to record that Thread has shown this dependency. A cycle that blocks
/// has no more edges than there are threads alive at once. With that many
/// witnesses on each edge, a distinct thread can always be chosen for each, so
/// further witnesses are of no use.
static bool needsWitness(const Dependency &Of, uint32_t Thread) {
  constexpr uint32_t AlwaysKept = 16;
  if (Thread && Of.WitnessCount >= std::max(AlwaysKept, peakThreads()))
    return false;
  for (const Witness *Each = &Of.First; Each; Each = Each->Next)
    if (Each->Thread == Thread)
      return false;
  return true;
}

static Witness &addWitness(Dependency &To, const Witness &Seen) {
  Witness &New = *Storage.create<Witness>() = Seen;
  New.Next = To.First.Next;
  store(To.First.Next, &New);
  ++To.WitnessCount;
  return New;
}

/// Copies the set that ends at Newest, without its dead locks. Sets each old
/// node's VisitResult to whether its set had a dead lock.
static HeldNode *copyNodes(HeldNode *Newest, uint64_t Visit) {
  static constinit Vector<HeldNode *> Uncopied;
  for (HeldNode *Node = Newest; Node && Node->Visited != Visit;
       Node = Node->Older)
    Uncopied.push(Node);
  while (!Uncopied.empty()) {
    HeldNode &Node = *Uncopied.pop();
    Node.Visited = Visit;
    Node.VisitResult =
        Node.Held->IsDead || (Node.Older && Node.Older->VisitResult);
    Node.Copy = Node.Older ? Node.Older->Copy : nullptr;
    if (!Node.Held->IsDead)
      Node.Copy = createNode(Node.Copy, *Node.Held, Node.IsShared, Node.How,
                             Node.Place);
  }
  return Newest ? Newest->Copy : nullptr;
}

static void copyDependency(const Dependency &Old, uint64_t Visit) {
  Witness First = Old.First;
  if (Old.Wanted->IsDead || !(First.Held = copyNodes(First.Held, Visit)))
    return;
  const uint64_t Key =
      dependencyKey(First.Held->Key, *Old.Wanted, Old.IsShared);
  Dependency *const *Same = ByKey.find(Key);
  Dependency &New =
      Same ? **Same : createDependency(Key, *Old.Wanted, Old.IsShared, First);
  New.HasLostGate = (Old.HasLostGate || Old.First.Held->VisitResult) &&
                    (!Same || New.HasLostGate);
  for (const Witness *Each = &Old.First; Each; Each = Each->Next)
    if (needsWitness(New, Each->Thread))
      addWitness(New, {Each->Thread, copyNodes(Each->Held, Visit), Each->Place,
                       Each->Stack, nullptr});
}

static void sweep() {
  store(__tmdb_locks.IsSweeping, true);
  Arena OldStorage = std::exchange(Storage, {});
  Vector<const Dependency *> Old;
  for (Dependency *Each = std::exchange(__tmdb_locks.Dependencies, nullptr);
       Each; Each = Each->Next)
    Old.push(Each);
  ByKey.release();
  forgetBackEdges();
  size_t LiveLocks = 0;
  for (Lock *L = __tmdb_locks.OldestLock; L; L = L->Newer, ++LiveLocks) {
    L->HeldAs = nullptr;
    L->WantedBy = nullptr;
  }
  for (const uint64_t Visit = newVisit(); !Old.empty();)
    copyDependency(*Old.pop(), Visit);
  Old.release();
  while (!AwaitingSweep.empty())
    recycleLock(*AwaitingSweep.pop());
  OldStorage.release();
  SurvivorsOfSweep = ByKey.size() + LiveLocks;
  ++Sweeps;
  store(__tmdb_locks.IsSweeping, false);
}

/// Sweeps so seldom that the cost for each dead lock is constant.
static void sweepIfDue() {
  constexpr size_t AlwaysTolerated = 1024;
  if (AwaitingSweep.size() > AlwaysTolerated + SurvivorsOfSweep / 4)
    sweep();
}

/// Removes the holdings of locks that were released without the checker's
/// knowledge. Reading a lock's memory is slow. So in a long list this checks
/// only the holdings that are not in the graph yet, and a few older ones.
static void dropStaleHoldings(ThreadState &T) {
  unsigned Rechecks = 8;
  for (Holding *Hold = T.Newest, *Older; Hold; Hold = Older) {
    Older = Hold->Older;
    if (Hold->Node && T.NodesSince == Sweeps && !Rechecks--)
      return;
    if (!isReallyHeld(T, *Hold))
      removeHolding(T, *Hold);
  }
}

/// Returns the node for all that T holds. It reuses the nodes of older
/// holdings, unless a sweep or an unlock out of order has made them invalid.
static HeldNode *nodesOfHoldings(ThreadState &T) {
  Holding *Copied =
      std::exchange(T.NodesSince, Sweeps) == Sweeps ? T.Newest : nullptr;
  while (Copied && !Copied->Node)
    Copied = Copied->Older;
  for (Holding *Hold = Copied ? Copied->Newer : T.Oldest; Hold;
       Hold = Hold->Newer)
    Hold->Node = createNode(Hold->Older ? Hold->Older->Node : nullptr,
                            *Hold->Held, Hold->IsShared, Hold->How,
                            keepPlace(Hold->Source, Hold->SourceBlock));
  return T.Newest ? T.Newest->Node
                  : createNode(nullptr, NoLockHeld, true, Acquisition::Unprobed,
                               nullptr);
}

/// Records that Thread has shown the dependency with this key, and looks for
/// cycles if that is news. MakeNodes is called only if the witness is needed.
template <typename NodeMaker>
static void recordWitness(uint64_t Key, uint32_t Thread, Lock &Wanted,
                          bool IsShared, const Origin &At,
                          NodeMaker MakeNodes) {
  Dependency *const *Found = ByKey.find(Key);
  Dependency *Known = Found ? *Found : nullptr;
  const bool WasGated = Known && std::exchange(Known->HasLostGate, false);
  if (Known && !WasGated && !needsWitness(*Known, Thread))
    return;
  const Witness Seen = {Thread, MakeNodes(),
                        keepPlace(At.Source, At.SourceBlock),
                        keepOwnStack(At.ReturnAddress), nullptr};
  if (!Known)
    return reportCycles(createDependency(Key, Wanted, IsShared, Seen), Seen);
  if (needsWitness(*Known, Thread))
    addWitness(*Known, Seen);
  if (WasGated || options::Cycles == CyclesOption::Threads)
    reportCycles(*Known, Seen);
}

static void remember(ThreadState &T, uint64_t Key) {
  // Rather than grow the table, empty it if there has been a sweep, since most
  // of its keys are then of dead locks.
  if (T.Known.isFull() && std::exchange(T.KnownSince, Sweeps) != Sweeps)
    T.Known.release();
  T.Known.insert(Key);
}

void addDependency(ThreadState &T, Lock &Wanted, bool IsShared,
                   const Origin &At) {
  const GraphGuard Guard;
  sweepIfDue();
  dropStaleHoldings(T);
  if (!makesDependency(T, Wanted, IsShared) || Wanted.IsDead)
    return;
  const uint64_t Key = dependencyKey(T.HeldKey, Wanted, IsShared);
  remember(T, Key);
  recordWitness(Key, T.Number, Wanted, IsShared, At,
                [&] { return nodesOfHoldings(T); });
}

void orderAfterOlder(ThreadState &T, Holding &First, Lock &Wanted,
                     bool IsShared, const Origin &At) {
  uint64_t Hidden = 0;
  for (const Holding *Hold = &First; Hold; Hold = Hold->Newer)
    Hidden += Hold->Key;
  if (!First.Older ||
      T.Known.find(dependencyKey(T.HeldKey - Hidden, Wanted, IsShared)))
    return;
  const GraphGuard Guard;
  // Cut the newer holdings off the thread's list for the length of the call.
  Holding *const Newest = std::exchange(T.Newest, First.Older);
  First.Older->Newer = nullptr;
  T.HeldKey -= Hidden;
  addDependency(T, Wanted, IsShared, At);
  T.HeldKey += Hidden;
  First.Older = std::exchange(T.Newest, Newest);
  (First.Older ? First.Older->Newer : T.Oldest) = &First;
  T.NodesSince = 0;
}

void declareOrder(Lock &First, Lock &Second, const Origin &At) {
  sweepIfDue();
  recordWitness(dependencyKey(holdKey(First.Number, false, Acquisition::Waited),
                              Second, false),
                0, Second, false, At, [&] {
                  return createNode(nullptr, First, false, Acquisition::Waited,
                                    keepPlace(At.Source, nullptr));
                });
}

} // namespace tmdb::lockorder
