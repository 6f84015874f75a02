// Adds to the graph, and sweeps dead locks out of it by copying the rest.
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
static constinit Vector<Lock *> Buried;
static uint64_t Sweeps = 1;
static size_t SurvivorsOfSweep;
/// What a dependency holds if its thread held nothing. As a shared lock without
/// probes, it is neither a gate nor a parent.
static constinit Lock Nothing = {};

uint64_t newVisit() {
  static uint64_t Visits;
  return ++Visits;
}

void buryLock(Lock &L) { Buried.push(&L); }

static HeldNode *createNode(HeldNode *Older, Lock &L, bool IsShared,
                            Acquisition How, const SourcePlace *Place) {
  HeldNode *Node = Storage.create<HeldNode>();
  Node->Held = &L;
  Node->Older = Older;
  Node->Place = Place;
  Node->IsShared = IsShared;
  Node->How = How;
  if (&L == &Nothing)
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

/// A cycle that blocks has no more edges than there are threads at once, so
/// that many witnesses to each always include distinct ones.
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

/// Leaves out dead locks, and answers whether there were any.
static HeldNode *copyNodes(HeldNode *Newest, uint64_t Visit) {
  static constinit Vector<HeldNode *> Uncopied;
  for (HeldNode *Node = Newest; Node && Node->Visited != Visit;
       Node = Node->Older)
    Uncopied.push(Node);
  while (!Uncopied.empty()) {
    HeldNode &Node = *Uncopied.pop();
    Node.Visited = Visit;
    Node.Answer = Node.Held->IsDead || (Node.Older && Node.Older->Answer);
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
  New.HasLostGate =
      (Old.HasLostGate || Old.First.Held->Answer) && (!Same || New.HasLostGate);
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
  while (!Buried.empty())
    recycleLock(*Buried.pop());
  OldStorage.release();
  SurvivorsOfSweep = ByKey.size() + LiveLocks;
  ++Sweeps;
  store(__tmdb_locks.IsSweeping, false);
}

/// Seldom enough that each dead lock pays a constant share.
static void sweepAtTimes() {
  constexpr size_t AlwaysTolerated = 1024;
  if (Buried.size() > AlwaysTolerated + SurvivorsOfSweep / 4)
    sweep();
}

/// Asking a lock's memory is slow, so a long list is checked only where it has
/// grown, and a little further.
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
                  : createNode(nullptr, Nothing, true, Acquisition::Unprobed,
                               nullptr);
}

/// MakeNodes is called only if the witness is kept.
template <typename NodeMaker>
static void witness(uint64_t Key, uint32_t Thread, Lock &Wanted, bool IsShared,
                    const Origin &At, NodeMaker MakeNodes) {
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
  // After a sweep most keys are of dead locks.
  if (T.Known.isFull() && std::exchange(T.KnownSince, Sweeps) != Sweeps)
    T.Known.release();
  T.Known.insert(Key);
}

void addDependency(ThreadState &T, Lock &Wanted, bool IsShared,
                   const Origin &At) {
  const GraphGuard Guard;
  sweepAtTimes();
  dropStaleHoldings(T);
  if (!makesDependency(T, Wanted, IsShared) || Wanted.IsDead)
    return;
  const uint64_t Key = dependencyKey(T.HeldKey, Wanted, IsShared);
  remember(T, Key);
  witness(Key, T.Number, Wanted, IsShared, At,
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
  sweepAtTimes();
  witness(dependencyKey(holdKey(First.Number, false, Acquisition::Waited),
                        Second, false),
          0, Second, false, At, [&] {
            return createNode(nullptr, First, false, Acquisition::Waited,
                              keepPlace(At.Source, nullptr));
          });
}

} // namespace tmdb::lockorder
