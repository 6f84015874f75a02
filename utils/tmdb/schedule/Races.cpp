// Follows a run with vector clocks, in which each conflict orders two steps.

#include "utils/tmdb/schedule/Races.h"

#include "llvm/ADT/STLExtras.h"

#include <map>

using namespace llvm;

namespace tmdb::schedule {

using area::Use;

static constexpr uint64_t WordSize = 8;

/// Visits each word of the touch, with a mask of the bytes and whether they
/// change. An access to memory also reads AnyMemory, and a very large one
/// writes that in place of its words.
template <typename Visitor>
static void forEachWord(const Touch &Made, Visitor Visit) {
  constexpr uint32_t MostBytes = 16384;
  if (Made.How >= Use::Passes)
    return;
  const bool IsLarge = Made.Size > MostBytes;
  if (Made.How <= Use::Frees)
    Visit(area::AnyMemory / WordSize, 1, IsLarge);
  if (IsLarge)
    return;
  const bool Changes = Made.How != Use::Reads && Made.How != Use::DependsOn;
  for (uint64_t At = Made.Address, Left = Made.Size; Left;) {
    const uint64_t Count = std::min(Left, WordSize - At % WordSize);
    Visit(At / WordSize, ((1U << Count) - 1) << At % WordSize, Changes);
    At += Count;
    Left -= Count;
  }
}

void Footprint::add(ArrayRef<Touch> Touches) {
  for (const Touch &Each : Touches)
    forEachWord(Each, [&](uint64_t Word, uint8_t Mask, bool Changes) {
      Bytes &Known = ByWord[Word];
      Known.Touched |= Mask;
      Known.Changed |= Changes ? Mask : 0;
    });
}

bool Footprint::conflictsWith(ArrayRef<Touch> Touches) const {
  bool Conflicts = false;
  for (const Touch &Each : Touches)
    forEachWord(Each, [&](uint64_t Word, uint8_t Mask, bool Changes) {
      const Bytes Known = ByWord.lookup(Word);
      Conflicts |= (Mask & (Changes ? Known.Touched : Known.Changed)) != 0;
    });
  return Conflicts;
}

static void include(VectorClock &Into, const VectorClock &Other) {
  Into.resize(std::max(Into.size(), Other.size()));
  for (const auto [Thread, Count] : enumerate(Other))
    Into[Thread] = std::max(Into[Thread], Count);
}

namespace {
struct Access {
  uint32_t Step;
  uint8_t Mask;
};

struct History {
  SmallVector<Access, 1> Reads, Writes;
};

struct ThreadState {
  VectorClock Now;
  bool HasEnded = false;
  uint64_t Awaits = 0;
};

class RaceFinder {
public:
  using Visitor = function_ref<void(uint32_t, uint32_t, const VectorClock &)>;

  RaceFinder(const StepLog &Log, Visitor Visit) : Log(Log), Visit(Visit) {}
  void run();

private:
  bool isIn(const VectorClock &Known, uint32_t Step) const {
    const uint32_t Thread = Log.Steps[Step].Thread;
    return Thread < Known.size() && Known[Thread] > Step;
  }
  void findConflicts(const Touch &Made, const VectorClock &Known);
  void reportConflicts(uint32_t Thread);
  void remember(const Touch &Made, uint32_t Step, bool HasConflicts);
  void follow(uint32_t Step);

  const StepLog &Log;
  const Visitor Visit;
  std::map<uint32_t, ThreadState> Threads;
  DenseMap<uint64_t, History> Words;
  /// The clock of each step, which includes the step itself. Steps share a
  /// clock while only their own thread's entry differs.
  std::vector<std::shared_ptr<const VectorClock>> Clocks;
  SmallVector<uint32_t> Conflicts;
};
} // namespace

/// Adds to Conflicts each step that conflicts with the touch and does not
/// happen before Known. The latest one alone would not do: to take a lock
/// first, a thread must get ahead of the other thread's lock, not only of its
/// unlock.
void RaceFinder::findConflicts(const Touch &Made, const VectorClock &Known) {
  forEachWord(Made, [&](uint64_t Word, uint8_t Mask, bool Changes) {
    const auto Found = Words.find(Word);
    if (Found == Words.end())
      return;
    // Stop at a write that covers the bytes and happens before Known, since all
    // earlier accesses to them then do too.
    uint32_t CoveringWrite = 0;
    for (const Access &Each : reverse(Found->second.Writes))
      if (!isIn(Known, Each.Step)) {
        if (Each.Mask & Mask)
          Conflicts.push_back(Each.Step);
      } else if ((Each.Mask & Mask) == Mask) {
        CoveringWrite = Each.Step;
        break;
      }
    if (Changes)
      for (const Access &Each : reverse(Found->second.Reads)) {
        if (Each.Step < CoveringWrite)
          break;
        if ((Each.Mask & Mask) && !isIn(Known, Each.Step))
          Conflicts.push_back(Each.Step);
      }
  });
}

void RaceFinder::reportConflicts(uint32_t Thread) {
  sort(Conflicts);
  Conflicts.erase(unique(Conflicts), Conflicts.end());
  for (const uint32_t Each : Conflicts)
    Visit(Each, Thread, Threads[Thread].Now);
}

void RaceFinder::remember(const Touch &Made, uint32_t Step, bool HasConflicts) {
  forEachWord(Made, [&](uint64_t Word, uint8_t Mask, bool Changes) {
    // Forget freed memory, since the next thread that allocates it does not
    // race with this one.
    if (Made.How == Use::Frees && !HasConflicts &&
        Word != area::AnyMemory / WordSize) {
      Words.erase(Word);
      return;
    }
    History &Known = Words[Word];
    (Changes ? Known.Writes : Known.Reads).push_back({Step, Mask});
  });
}

void RaceFinder::follow(uint32_t Step) {
  const uint32_t Thread = Log.Steps[Step].Thread;
  const ArrayRef<Touch> Touches = touchesOf(Log, Step);
  ThreadState &Own = Threads[Thread];
  bool HasLearned = !Step || Log.Steps[Step - 1].Thread != Thread;
  for (const Touch &Each : Touches)
    if (Each.How == Use::Joins) {
      include(Own.Now, Threads[Each.Address].Now);
      HasLearned = true;
    }

  Conflicts.clear();
  for (const Touch &Each : Touches)
    findConflicts(Each, Own.Now);
  reportConflicts(Thread);
  for (const uint32_t Each : reverse(Conflicts))
    if (!isIn(Own.Now, Each)) {
      include(Own.Now, *Clocks[Each]);
      Own.Now[Log.Steps[Each].Thread] = Each + 1;
      HasLearned = true;
    }
  Own.Now.resize(std::max<size_t>(Own.Now.size(), Thread + 1));
  Own.Now[Thread] = Step + 1;
  Clocks.push_back(HasLearned ? std::make_shared<const VectorClock>(Own.Now)
                              : Clocks.back());

  Own.Awaits = Log.Steps[Step].AwaitsNext;
  for (const Touch &Each : Touches) {
    remember(Each, Step, !Conflicts.empty());
    Own.HasEnded |= Each.How == Use::Ends;
    if (Each.How == Use::Creates)
      Threads[Each.Address].Now = Own.Now;
  }
}

void RaceFinder::run() {
  for (uint32_t Step = 0; Step != Log.Steps.size(); ++Step)
    follow(Step);
  if (Log.Steps.empty())
    return;
  // The last step ended the process, and so conflicts with the next step of
  // every other thread.
  const uint32_t Last = Log.Steps.size() - 1;
  for (const area::Option &Each : optionsOf(Log, Last))
    Threads.try_emplace(Each.Thread);
  for (const auto &[Thread, State] : Threads) {
    if (State.HasEnded || Thread == Log.Steps[Last].Thread)
      continue;
    Conflicts = {Last};
    if (State.Awaits)
      findConflicts({State.Awaits, 1, Use::OperatesOn}, State.Now);
    reportConflicts(Thread);
  }
}

void forEachRace(const StepLog &Log, RaceFinder::Visitor Visit) {
  RaceFinder(Log, Visit).run();
}

} // namespace tmdb::schedule
