// Winners do nothing but keep a journal. The victim, which has time to spare,
// searches the others' journals for the record that it lost.
#include "tools/profile/Conflicts.h"

#include "core/Seam.h"
#include "support/Options.h"
#include "tools/common/Peek.h"
#include "tools/profile/Catalog.h"
#include "tools/profile/Heap.h"

#include <algorithm>
#include <utility>

namespace tmdb::profile {
namespace {

struct Party {
  Access Where = 0;
  const Site *Source = nullptr;
  Ref Of = 0;
  bool IsWrite = false;
  bool WasAborted = false;
  uint32_t Thread = 0;
  /// Source is what the barrier was given, so it is null only if that had none.
  bool IsFromBarrier = false;
};

area::Sharing sharingOf(Access First, Access Second) {
  const Word A = accessAddress(First), B = accessAddress(Second);
  if (A / sizeof(Word) != B / sizeof(Word))
    return A / CacheLineSize == B / CacheLineSize ? area::Sharing::SameLine
                                                  : area::Sharing::SameRecord;
  return A < B + accessSize(Second) && B < A + accessSize(First)
             ? area::Sharing::True
             : area::Sharing::SameWord;
}

/// Of all the accesses that met at the record, the two that are closest to a
/// true conflict tell why the abort could not be avoided.
class Inquiry {
public:
  Inquiry(const Thread &T, const Lane &Own, uint64_t FirstTouch,
          const AbortRecord &Abort);
  void search(const Lane &Other);

  Party Victim, Winner;
  area::Sharing Overlap = area::Sharing::Unknown;

private:
  bool isContested(Access Where) const {
    return IsByLine ? accessAddress(Where ^ Abort.Where) < CacheLineSize
                    : orecOffset(Where) == orecOffset(Abort.Where);
  }
  template <typename Visitor>
  void forEachTouch(const Lane &In, uint64_t Begin, uint64_t End, bool Writes,
                    Visitor Visit) const;
  void addOwn(const Party &New);
  void searchAttempt(const Lane &Other, uint64_t Begin, const Episode &Attempt);

  const Thread &T;
  const AbortRecord &Abort;
  const bool IsByLine, WasOverruled, WinnerWrites;
  /// One for each part of a word, and more for words that share its record.
  Party OwnAccesses[64];
  size_t OwnCount = 0;
  /// Of several commits that changed it, the first is the one that doomed it.
  Word WinnersTime = 0;
};

} // namespace

/// The newest first.
template <typename Visitor>
void Inquiry::forEachTouch(const Lane &In, uint64_t Begin, uint64_t End,
                           bool Writes, Visitor Visit) const {
  for (Touch Each; End > Begin && In.Touches.read(End - 1, Each); --End)
    if (Each.Where && isContested(Each.Where) &&
        ((Each.Where & TouchIsWrite) != 0) == Writes)
      Visit(Each.Where & ~TouchIsWrite, Each.Source);
}

void Inquiry::addOwn(const Party &New) {
  const std::span Known(OwnAccesses, OwnCount);
  const auto Same = std::ranges::find(Known, New.Where, &Party::Where);
  if (Same == Known.end()) {
    if (OwnCount != std::size(OwnAccesses))
      OwnAccesses[OwnCount++] = New;
  } else if (!Same->Source && !Same->IsFromBarrier &&
             Same->IsWrite == New.IsWrite) {
    *Same = New;
  }
}

Inquiry::Inquiry(const Thread &T, const Lane &Own, uint64_t FirstTouch,
                 const AbortRecord &Abort)
    : T(T), Abort(Abort), IsByLine(Abort.Cause == AbortCause::HardwareConflict),
      WasOverruled(IsByLine || Abort.Cause == AbortCause::ByOther),
      WinnerWrites(Abort.Type != (WasOverruled ? ConflictType::ReadWrite
                                               : ConflictType::WriteRead)) {
  const bool Writes = IsByLine || !victimRead(Abort.Cause, Abort.Type);
  const Ref Of = Own.current().Of;
  const auto AddTouches = [&](bool AreWrites) {
    forEachTouch(Own, FirstTouch, Own.Touches.ownSize(), AreWrites,
                 [&](Access Where, const Site *Source) {
                   addOwn({.Where = Where,
                           .Source = Source,
                           .Of = Of,
                           .IsWrite = AreWrites,
                           .IsFromBarrier = true});
                 });
  };
  const bool GaveWay = !WasOverruled && !Abort.ByValidation;
  // A commit has no site, but the write that it was locking for had one.
  if (GaveWay && Abort.Source)
    addOwn(
        {.Where = Abort.Where,
         .Source = Abort.Source,
         .Of = Of,
         .IsWrite = Writes,
         .IsFromBarrier = !Writes || Options.Acquire == AcquireOption::Eager});
  AddTouches(Writes);
  if (GaveWay)
    addOwn({Abort.Where, nullptr, Of, Writes});
  if (IsByLine && WinnerWrites)
    AddTouches(false);
  if (!Writes)
    forEachRead(T, [&](Access Where) {
      if (isContested(Where))
        addOwn({Where, nullptr, Of, false});
    });
  Victim = OwnCount ? OwnAccesses[0] : Party{0, nullptr, Of, Writes};
}

void Inquiry::searchAttempt(const Lane &Other, uint64_t Begin,
                            const Episode &Attempt) {
  forEachTouch(Other, Begin, Attempt.TouchesEnd, WinnerWrites,
               [&](Access Where, const Site *Source) {
                 if (IsByLine &&
                     accessAddress(Where ^ Abort.Where) >= sizeof(Word))
                   return;
                 for (const Party &Own : std::span(OwnAccesses, OwnCount))
                   if (const area::Sharing Found = sharingOf(Own.Where, Where);
                       Overlap == area::Sharing::Unknown || Found < Overlap ||
                       (Found == Overlap && !Abort.Other && Attempt.Time &&
                        Attempt.Time < WinnersTime)) {
                     WinnersTime = Attempt.Time;
                     Overlap = Found;
                     Victim = Own;
                     Winner = {Where,
                               Source,
                               Attempt.Of,
                               WinnerWrites,
                               !Attempt.Committed,
                               Other.ThreadNumber,
                               /*IsFromBarrier=*/true};
                   }
               });
}

/// Looks at the running attempt, and at those that have ended since the
/// victim's snapshot.
void Inquiry::search(const Lane &Other) {
  const bool IsNamed = Other.Owner == Abort.Other;
  // In this order, so that an attempt that ends meanwhile is seen whole.
  Episode Newer = {Other.Touches.size(), 0, Other.TouchesOf.sample(), true};
  // An attempt with no episode yet has changed the record only if it is ending.
  const Status State = peek(Other.Owner->State);
  Newer.Committed = State != Status::Aborted;
  bool Counts = IsNamed ||
                (!isReplayed() && State != Status::Active &&
                 peek(Newer.Committed ? Other.Owner->Fast.Bound
                                      : Other.Owner->AbandonedAt) > T.Snapshot);
  bool HasSeenStale = false;
  for (uint64_t Left = Other.Episodes.size();
       !IsNamed || Overlap != area::Sharing::True; --Left) {
    Episode Older = {};
    if (Left && !Other.Episodes.read(Left - 1, Older))
      return;
    if (Counts)
      searchAttempt(Other, Older.TouchesEnd, Newer);
    // One that was met while it ran may have any time, or none.
    const bool MayHaveBeenMet = IsNamed && Overlap == area::Sharing::Unknown;
    const bool IsStale = Older.Time && Older.Time <= T.Snapshot;
    if (!Left ||
        (IsStale && (!MayHaveBeenMet || std::exchange(HasSeenStale, true))))
      return;
    Counts = Older.Time || MayHaveBeenMet;
    Newer = Older;
  }
}

static constinit HashTable<Ref> Pairs;
static Ref VariableTable;

void forgetConflicts() {
  Pairs.release();
  VariableTable = 0;
}

static area::Side sideOf(const Party &Who) {
  // GCC gives no barrier a site.
  const bool IsInLibrary = Who.IsFromBarrier && !Who.Source && Who.Of &&
                           !(at<area::Block>(Who.Of).Flags & abi::BlockFromItm);
  return {Who.Of, IsInLibrary ? placeInLibrary() : placeOf(Who.Source),
          Who.IsWrite};
}

static uint64_t extendHash(uint64_t Hash, const area::Side &With) {
  return tmdb::extendHash(Hash + With.IsWrite,
                          uint64_t{With.Of} << 32 | With.At);
}

static Ref countPair(const Inquiry &Found) {
  const area::Side Victim = sideOf(Found.Victim), Winner = sideOf(Found.Winner);
  const uint64_t Key = extendHash(
      extendHash(2 * static_cast<uint64_t>(Found.Overlap), Victim), Winner);
  const Ref *Known = Pairs.find(Key);
  const Ref Offset =
      Known ? *Known
            : append(area::Kind::Pair,
                     area::Pair{{}, Victim, Winner, Found.Overlap, 0, 0});
  if (!Offset)
    return 0;
  Pairs[Key] = Offset;
  area::Pair &Counted = at<area::Pair>(Offset);
  ++Counted.Count;
  Counted.WinnerAborted += Found.Winner.WasAborted;
  return Offset;
}

static area::Bytes bytesOf(Access Where, const HeapBlock &In) {
  if (!Where)
    return {};
  return {accessAddress(Where) - In.Begin,
          In.Path ? allocationOf(In.Path->ReturnAddresses) : 0,
          static_cast<uint32_t>(accessSize(Where))};
}

static bool operator==(const area::Bytes &A, const area::Bytes &B) {
  return A.Address == B.Address && A.AllocatedAt == B.AllocatedAt &&
         A.Size == B.Size;
}

/// Each variable has a few possible entries, and takes the least used. Returns
/// whether it is new.
static bool countVariable(area::Variable New) {
  constexpr size_t Ways = 8;
  if (!VariableTable)
    VariableTable = appendZeroed<area::Variables>(area::Kind::Variables);
  if (!VariableTable || !New.In)
    return false;
  const std::span All = at<area::Variables>(VariableTable).Entries;
  const uint64_t Hash = tmdb::extendHash(
      uint64_t{New.In} << 32 | New.Victim.AllocatedAt, New.Victim.Address);
  const auto Set = All.subspan(Hash % (All.size() / Ways) * Ways, Ways);
  const auto Same = std::ranges::find_if(Set, [&](const area::Variable &Each) {
    return Each.In == New.In && Each.Victim == New.Victim &&
           Each.Winner == New.Winner;
  });
  if (Same == Set.end()) {
    *std::ranges::min_element(Set, {}, &area::Variable::Count) = New;
    return true;
  }
  New.Count += Same->Count;
  *Same = New;
  return false;
}

bool isWinnerKnown(const Thread &T, const Lane &Own, const AbortRecord &Why) {
  Inquiry Found(T, Own, Own.TouchesBegin, Why);
  if (const Lane *Named = laneOf(*Why.Other))
    Found.search(*Named);
  return Found.Overlap != area::Sharing::Unknown;
}

void countConflict(const Thread &T, Lane &Own, uint64_t FirstTouch,
                   const AbortRecord &Why) {
  Inquiry Found(T, Own, FirstTouch, Why);
  if (const Lane *Named = Why.Other ? laneOf(*Why.Other) : nullptr)
    Found.search(*Named);
  else
    // Acquire: as for laneOf.
    for (const Lane *Other = Lanes.load(Acquire); Other; Other = Other->Next)
      if (Other != &Own)
        Found.search(*Other);
  Own.LostTo = Found.Winner.Of;
  Own.WantsReads |= !Found.Victim.Source && !Found.Victim.IsWrite;

  const Access Lost = Found.Victim.Where ? Found.Victim.Where : Why.Where;
  const Access Won = Found.Winner.Where;
  const HeapBlock LostIn = findHeapBlock(accessAddress(Lost));
  const HeapBlock WonIn = Found.Overlap > area::Sharing::SameWord
                              ? findHeapBlock(accessAddress(Won))
                              : LostIn;
  bool IsNew;
  {
    const MutexGuard Guard(AreaMutex);
    const area::Variable Contested = {
        countPair(Found),    bytesOf(Lost, LostIn), bytesOf(Won, WonIn),
        accessAddress(Lost), LostIn.Size,           1};
    IsNew = countVariable(Contested);
    if (isReplayed())
      append(area::Kind::Abort, area::Abort{{},
                                            T.Number,
                                            T.Retries,
                                            T.Begun - 1,
                                            Found.Winner.Thread,
                                            Contested});
  }
  if (IsNew)
    listNewModules();
}

} // namespace tmdb::profile
