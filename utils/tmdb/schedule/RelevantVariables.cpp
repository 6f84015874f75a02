// A forced switch matters because of what other threads did while the preempted
// thread stood still. So a variable is relevant if they touched it in that
// time, and the preempted thread touched it just before or after. What the
// failing line read is relevant too.

#include "utils/tmdb/schedule/RelevantVariables.h"

#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/DenseSet.h"
#include "llvm/ADT/STLExtras.h"
#include "llvm/ADT/Sequence.h"

using namespace llvm;

namespace tmdb::schedule {

using area::EventKind;
using Events = ArrayRef<const Event *>;

static constexpr size_t MostFromSwitches = 3, MostSwitches = 8;
/// How many of a thread's accesses to shared memory count as near a switch.
static constexpr size_t Nearby = 256;

static bool isAccess(const Event &Each) {
  return Each.Does >= EventKind::Reads && Each.Does <= EventKind::Passes;
}
static bool changes(const Event &Each) { return Each.Does != EventKind::Reads; }
static bool reads(const Event &Each) {
  return Each.Does == EventKind::Reads || Each.Does == EventKind::Updates;
}

static bool overlap(const auto &Left, const auto &Right) {
  return Left.Address - Right.Address < Right.Size ||
         Right.Address - Left.Address < Left.Size;
}

/// The first access in Range that overlaps Bytes and passes the test, or null.
static const Event *firstOn(const Event &Bytes, const auto &Range,
                            const auto &Test) {
  for (const Event *Each : Range)
    if (isAccess(*Each) && overlap(*Each, Bytes) && Test(*Each))
      return Each;
  return nullptr;
}
static const Event *lastOn(const Event &Bytes, Events Range, const auto &Test) {
  return firstOn(Bytes, reverse(Range), Test);
}
static bool anything(const Event &) { return true; }

/// The events without those of attempts that were rolled back, followed by the
/// access that each waiting thread was about to make.
static std::vector<Event> effectiveEvents(const Evidence &Gathered) {
  std::vector<Event> Kept;
  DenseSet<uint64_t> RolledBack;
  for (const Event &Each : reverse(Gathered.Events))
    if (Each.Does == EventKind::RollsBack)
      RolledBack.insert(Each.Thread);
    else if (Each.Does == EventKind::BeginsAttempt)
      RolledBack.erase(Each.Thread);
    else if (!Each.IsInBlock || !RolledBack.contains(Each.Thread))
      Kept.push_back(Each);
  std::ranges::reverse(Kept);
  for (const area::ParkedThread &Each : Gathered.Parked)
    if (Each.Stack.Depth && isAccess({Each.Next, {}})) {
      Kept.push_back({Each.Next, {}});
      Kept.back().Deviations = UINT32_MAX;
    }
  return Kept;
}

/// The joins, and the accesses to words that more than one thread touches.
static std::vector<const Event *> sharedEvents(ArrayRef<Event> All,
                                               bool WithCalls) {
  constexpr uint64_t WordSize = 8, MostWords = 512, Several = UINT64_MAX;
  const auto WordsOf = [&](const Event &Each) {
    const bool Counts = isAccess(Each) && Each.Size &&
                        (WithCalls || Each.Does != EventKind::Passes);
    const uint64_t First = Each.Address / WordSize,
                   Count = (Each.Address % WordSize + Each.Size - 1) / WordSize;
    return seq(First, First + (Counts ? std::min(Count + 1, MostWords) : 0));
  };
  DenseMap<uint64_t, uint64_t> Users;
  for (const Event &Each : All)
    for (const uint64_t Word : WordsOf(Each))
      if (uint64_t &User = Users.try_emplace(Word, Each.Thread).first->second;
          User != Each.Thread)
        User = Several;
  std::vector<const Event *> Shared;
  for (const Event &Each : All)
    if (Each.Does == EventKind::Joins ||
        any_of(WordsOf(Each),
               [&](uint64_t Word) { return Users.lookup(Word) == Several; }))
      Shared.push_back(&Each);
  return Shared;
}

/// The first few events of one thread in Range. They stop at a join, since no
/// race reaches across that.
static std::vector<const Event *> nearbyOf(uint32_t Thread, const auto &Range) {
  std::vector<const Event *> Own;
  for (const Event *Each : Range) {
    if (Each->Thread != Thread)
      continue;
    if (Each->Does == EventKind::Joins || Own.size() == Nearby)
      break;
    Own.push_back(Each);
  }
  return Own;
}

namespace {
class VariableFinder {
public:
  explicit VariableFinder(const Result &Got)
      : Got(Got), All(effectiveEvents(Got.Gathered)),
        Passing(to_vector(make_pointer_range(Got.PassingEvents))) {}

  std::vector<RelevantVariable> findAll();

private:
  bool add(const Event &Bytes, std::vector<const Event *> Accesses);
  void examineSwitch(Events Shared, uint32_t Index);
  void addRead(Events Earlier, const Event &Read,
               const Event *ToCome = nullptr);
  const Event *writeToCome(const Event &Read, Events Earlier) const;
  void examineLastRead(Events Shared, uint32_t Thread);
  void examineFailingLine();

  const Result &Got;
  const std::vector<Event> All;
  const SmallVector<const Event *> Passing;
  std::vector<RelevantVariable> Found;
};
} // namespace

/// Adds a variable with those of the accesses that are not null, unless it
/// overlaps one that was found already. Returns whether it was added.
bool VariableFinder::add(const Event &Bytes,
                         std::vector<const Event *> Accesses) {
  if (any_of(Found, [&](const RelevantVariable &Each) {
        return overlap(Each, Bytes);
      }))
    return false;
  erase(Accesses, nullptr);
  sort(Accesses);
  Accesses.erase(unique(Accesses), Accesses.end());
  Found.push_back({Bytes.Address, Bytes.Size, {}});
  append_range(Found.back().Accesses, make_pointee_range(Accesses));
  return true;
}

/// Looks for variables that explain the deviation with that index.
void VariableFinder::examineSwitch(Events Shared, uint32_t Index) {
  const uint32_t Thread = Got.Deviations[Index].When.Thread;
  const Events Earlier = Shared.take_while(
      [&](const Event *Each) { return Each->Deviations <= Index; });
  const Events Later = Shared.drop_front(Earlier.size());
  const Events Between = Later.take_while([&](const Event *Each) {
    return Each->Number && Each->Thread != Thread;
  });
  // The preempted thread's own accesses. In both lists, those nearest to the
  // switch come first.
  const std::vector<const Event *> Before = nearbyOf(Thread, reverse(Earlier)),
                                   After = nearbyOf(Thread, Later);

  // Adds the variable of Own if another thread's access during the switch
  // conflicts with it. Returns whether to stop looking.
  const auto Examine = [&](const Event *Own) {
    if (Found.size() == MostFromSwitches)
      return true;
    const Event *Last = firstOn(*Own, Before, anything),
                *Next = firstOn(*Own, After, anything);
    const Event *Other = lastOn(*Own, Between, changes);
    if (!Other && changes(*Own) && Next)
      Other = lastOn(*Own, Between, anything);
    // If the thread only wrote the variable and never came back to it, it
    // handed the value to the other thread, which is no conflict.
    if (!Other || (!Next && !reads(*Last)))
      return false;
    // Nor is it a conflict if the memory was freed, and this thread then
    // allocated it again.
    if (Other->Does == EventKind::Frees && !Last &&
        Next->Does == EventKind::Writes && Next != After.back())
      return false;
    const Event *OthersRead = firstOn(*Own, Between, [&](const Event &Each) {
      return Each.Thread == Other->Thread && &Each < Other &&
             (reads(Each) || Each.Does == EventKind::Passes);
    });
    const Event *Cause =
        Last || changes(*Other) ? nullptr : lastOn(*Own, Earlier, changes);
    add(Own->Size <= Other->Size ? *Own : *Other,
        {Last ? Last : Cause, OthersRead, Other, Next,
         firstOn(*Own, After, changes)});
    return true;
  };
  // First try what the thread touches both before and after the switch, since
  // it probably assumed that to be unchanged.
  std::ignore = any_of(After, [&](const Event *Own) {
    return firstOn(*Own, Before, anything) && Examine(Own);
  });
  std::ignore = any_of(After, Examine);
  std::ignore = any_of(Before, Examine);
}

/// Adds a read, the write that it saw, and another thread's write that this one
/// overwrote. ToCome is a write that the read came too early for.
void VariableFinder::addRead(Events Earlier, const Event &Read,
                             const Event *ToCome) {
  const Event *Write = lastOn(Read, Earlier, changes);
  const Event *Overwritten = lastOn(Read, Earlier, [&](const Event &Each) {
    return changes(Each) && Each.Thread != Write->Thread;
  });
  if (add(Read, {Overwritten, Write, &Read}) && ToCome) {
    Found.back().Accesses.push_back(*ToCome);
    Found.back().Accesses.back().Number = 0;
  }
}

/// Adds the thread's latest read of a value that another thread wrote.
void VariableFinder::examineLastRead(Events Shared, uint32_t Thread) {
  for (size_t Tried = 0; !Shared.empty() && Tried != Nearby;) {
    const Event &Read = *Shared.back();
    Shared = Shared.drop_back();
    if (Read.Thread != Thread || !Read.Number || !reads(Read))
      continue;
    ++Tried;
    if (const Event *Write = lastOn(Read, Shared, changes);
        Write && Write->Thread != Thread)
      return addRead(Shared, Read);
  }
}

/// Returns a write by another thread that came before this read in the passing
/// run, but not in the failing one; or null.
const Event *VariableFinder::writeToCome(const Event &Read,
                                         Events Earlier) const {
  const auto IsLike = [](const Event &One) {
    return [&One](const Event &Other) {
      return Other.Thread == One.Thread && Other.At == One.At &&
             Other.Does == One.Does;
    };
  };
  // The passing run must have the same read, or the address may mean something
  // else there.
  const Event *Same = firstOn(Read, Passing, IsLike(Read));
  if (!Same)
    return nullptr;
  const Event *Write = lastOn(Read, Passing, [&](const Event &Each) {
    return &Each < Same && changes(Each);
  });
  return Write && Write->Thread != Read.Thread && Write->At.Line &&
                 Write->Does <= EventKind::Updates &&
                 !lastOn(Read, Earlier, IsLike(*Write))
             ? Write
             : nullptr;
}

/// Puts what the failing line read at the front of Found, if the schedule
/// decided its value.
void VariableFinder::examineFailingLine() {
  constexpr size_t MostReads = 64, MostAdded = 2;
  const auto Pointers = to_vector(make_pointer_range(All));
  struct Candidate {
    /// Higher is likelier.
    uint64_t Rank;
    Events Earlier;
    const Event *Read, *ToCome;
  };
  std::vector<Candidate> Reads;
  for (Events Rest = Pointers; !Rest.empty() && Reads.size() != MostReads;) {
    const Event &Read = *Rest.back();
    Rest = Rest.drop_back();
    if (Read.Thread != Got.Running || !Read.Number)
      continue;
    if (Read.At != Got.RunningAt)
      break;
    if (!reads(Read))
      continue;
    const Event *Write = lastOn(Read, Rest, changes),
                *ToCome = writeToCome(Read, Rest);
    const bool IsOthers = Write && Write->Thread != Read.Thread;
    if (ToCome || !Write || IsOthers)
      Reads.push_back({ToCome                          ? UINT64_MAX
                       : IsOthers && Write->Deviations ? Write->Number
                                                       : 0,
                       Rest, &Read, ToCome});
  }
  std::ranges::sort(Reads, std::greater(), [](const Candidate &Each) {
    return std::pair(Each.Rank, Each.Read);
  });
  const size_t Before = Found.size();
  for (const Candidate &Each : Reads)
    if (Found.empty() || (Each.Rank && Found.size() < Before + MostAdded))
      addRead(Each.Earlier, *Each.Read, Each.ToCome);
  std::ranges::rotate(Found, Found.begin() + Before);
}

std::vector<RelevantVariable> VariableFinder::findAll() {
  const auto &Waits = Got.Gathered.Waits;
  const bool IsDeadlock = Got.Outcome == Verdict::Deadlock;
  // A deadlock on locks alone is explained by who holds them.
  if (IsDeadlock && all_of(Waits, [](auto &Each) { return Each.IsLock; }))
    return {};
  const auto ExamineSwitches = [&](Events Shared) {
    const size_t Count = Got.Deviations.size();
    for (const size_t Index :
         reverse(seq(Count - std::min(Count, MostSwitches), Count)))
      examineSwitch(Shared, Index);
  };
  const std::vector<const Event *> Shared = sharedEvents(All, false);
  ExamineSwitches(Shared);
  // We cannot tell whether a function without probes writes, so such calls are
  // the last resort.
  if (Found.empty())
    ExamineSwitches(sharedEvents(All, true));
  if (IsDeadlock) {
    for (const area::ExplainedWait &Each : Waits)
      if (Found.empty() && !Each.IsLock)
        examineLastRead(Shared, Each.Thread);
    return Found;
  }
  examineFailingLine();
  if (Found.empty())
    examineLastRead(Shared, Got.Running);
  return Found;
}

std::vector<RelevantVariable> findRelevantVariables(const Result &Got) {
  return VariableFinder(Got).findAll();
}

const Event *lastWakeUp(const Evidence &Gathered,
                        const area::ExplainedWait &Wait) {
  // A library skips the wake-up call for a futex that has no waiter, so the
  // last call on a futex would mislead.
  for (const Event &Each : reverse(Gathered.Events))
    if (Each.Does == EventKind::Wakes && Each.Address == Wait.Object &&
        !Wait.IsFutex)
      return &Each;
  return nullptr;
}

} // namespace tmdb::schedule
