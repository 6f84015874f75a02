// The core knows only the ownership record over which an attempt lost, and
// sometimes the other thread. To find the two lines, the victim searches the
// threads' journals for accesses that map to that record. So a winner does
// nothing but keep its journal, and the work falls on a thread that has to
// start again anyway.
#include "tools/profile/Conflicts.h"

#include "core/Seam.h"
#include "tools/common/Peek.h"
#include "tools/profile/Catalog.h"
#include "tools/profile/Heap.h"

#include <algorithm>
#include <utility>

namespace tmdb::profile {
namespace {

/// The access of the victim or of the winner. What is unknown is 0.
struct Party {
  Access Where = 0;
  const Site *Source = nullptr;
  Ref BlockRef = 0;
  bool IsWrite = false;
  bool WasAborted = false;
  uint32_t Thread = 0;
  /// Source is the site that the barrier was given. If it is null, then the
  /// barrier had no site, as in a library function. Without this flag, a null
  /// Source only means that the site was not kept.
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

/// Looks for the two accesses of one conflict. Both attempts may have made
/// several accesses that map to the contested ownership record. The search
/// picks the pair that overlaps most, so that a conflict is called false only
/// if no pair has a byte in common.
class ConflictSearch {
public:
  /// Collects the victim's accesses to the contested record.
  ConflictSearch(const Thread &T, const ThreadProfile &Own,
                 uint64_t FirstAccess, const AbortRecord &Abort);
  void search(const ThreadProfile &Other);

  Party Victim, Winner;
  area::Sharing Overlap = area::Sharing::Unknown;

private:
  bool isContested(Access Where) const {
    return IsByLine ? accessAddress(Where ^ Abort.Where) < CacheLineSize
                    : orecOffset(Where) == orecOffset(Abort.Where);
  }
  template <typename Visitor>
  void forEachContested(const ThreadProfile &In, uint64_t Begin, uint64_t End,
                        bool Writes, Visitor Visit) const;
  void addOwn(const Party &New);
  void searchAttempt(const ThreadProfile &Other, uint64_t Begin,
                     const JournalledAttempt &Attempt);

  const Thread &T;
  const AbortRecord &Abort;
  /// IsByLine: the conflict was over a cache line, in emulated hardware.
  /// WasOverruled: the winner's access came later, and aborted the victim.
  const bool IsByLine, WasOverruled, WinnerWrites;
  /// The victim's different accesses to the record. There may be several to
  /// parts of one word, and more to other words that map to the record.
  Party OwnAccesses[64];
  size_t OwnCount = 0;
  /// The time of the winner that was found so far. If several commits changed
  /// the record, the earliest is the one that doomed the victim.
  Word WinnersTime = 0;
};

} // namespace

/// Visits the reads or the writes of the contested record among the entries
/// from Begin to End of a thread's journal, the newest first.
template <typename Visitor>
void ConflictSearch::forEachContested(const ThreadProfile &In, uint64_t Begin,
                                      uint64_t End, bool Writes,
                                      Visitor Visit) const {
  for (JournalledAccess Each; End > Begin && In.Accesses.read(End - 1, Each);
       --End)
    if (Each.Where && isContested(Each.Where) &&
        ((Each.Where & WriteFlag) != 0) == Writes)
      Visit(Each.Where & ~WriteFlag, Each.Source);
}

/// Adds an access of the victim, unless one to the same bytes is listed. It
/// does replace a listed one of the same kind whose site was not kept.
void ConflictSearch::addOwn(const Party &New) {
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

ConflictSearch::ConflictSearch(const Thread &T, const ThreadProfile &Own,
                               uint64_t FirstAccess, const AbortRecord &Abort)
    : T(T), Abort(Abort), IsByLine(Abort.Cause == AbortCause::HardwareConflict),
      WasOverruled(IsByLine || Abort.Cause == AbortCause::ByOther),
      WinnerWrites(Abort.Type != (WasOverruled ? ConflictType::ReadWrite
                                               : ConflictType::WriteRead)) {
  const bool Writes = IsByLine || !victimRead(Abort.Cause, Abort.Type);
  const Ref BlockRef = Own.current().BlockRef;
  const auto AddJournalled = [&](bool AreWrites) {
    forEachContested(Own, FirstAccess, Own.Accesses.ownSize(), AreWrites,
                     [&](Access Where, const Site *Source) {
                       addOwn({.Where = Where,
                               .Source = Source,
                               .BlockRef = BlockRef,
                               .IsWrite = AreWrites,
                               .IsFromBarrier = true});
                     });
  };
  // The victim gave way if one of its own accesses met the winner's and lost.
  const bool GaveWay = !WasOverruled && !Abort.ByValidation;
  // That access is the best candidate, so it goes first. If the conflict was
  // noticed at the commit, the abort has no site. The journal then has the site
  // of the write for which the commit was taking the lock.
  if (GaveWay && Abort.Source)
    addOwn({Abort.Where, Abort.Source, BlockRef, Writes});
  AddJournalled(Writes);
  if (GaveWay)
    addOwn({Abort.Where, nullptr, BlockRef, Writes});
  if (IsByLine && WinnerWrites)
    AddJournalled(false);
  // The read log has the reads that were not journalled, but not their sites.
  if (!Writes)
    forEachRead(T, [&](Access Where) {
      if (isContested(Where))
        addOwn({Where, nullptr, BlockRef, false});
    });
  Victim = OwnCount ? OwnAccesses[0] : Party{0, nullptr, BlockRef, Writes};
}

/// Pairs the accesses of one attempt of the other thread with the victim's, and
/// keeps the best pair so far.
void ConflictSearch::searchAttempt(const ThreadProfile &Other, uint64_t Begin,
                                   const JournalledAttempt &Attempt) {
  forEachContested(
      Other, Begin, Attempt.AccessesEnd, WinnerWrites,
      [&](Access Where, const Site *Source) {
        // For a cache line, Abort.Where is the winner's own access, so the
        // winner's accesses to other words of the line are not candidates.
        if (IsByLine && accessAddress(Where ^ Abort.Where) >= sizeof(Word))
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
                      Attempt.BlockRef,
                      WinnerWrites,
                      !Attempt.Committed,
                      Other.ThreadNumber,
                      /*IsFromBarrier=*/true};
          }
      });
}

/// Searches another thread's attempts, from the one that is running back to
/// those that ended before the victim's snapshot. If the abort names that
/// thread, the search stops at the first true conflict.
void ConflictSearch::search(const ThreadProfile &Other) {
  const bool IsNamed = Other.Owner == Abort.Other;
  // The journal of accesses is measured before the journal of attempts, so that
  // an attempt which ends in between is not missed.
  JournalledAttempt Newer = {Other.Accesses.size(), 0,
                             Other.AccessesBlock.sample(), true};
  // An attempt that has no entry yet can have changed the record only if it is
  // in the middle of its commit or rollback.
  const Status State = peek(Other.Owner->State);
  Newer.Committed = State != Status::Aborted;
  bool IsCandidate =
      IsNamed ||
      (!isReplayed() && State != Status::Active &&
       peek(Newer.Committed ? Other.Owner->Fast.Bound
                            : Other.Owner->AbandonedAt) > T.Snapshot);
  bool HasSeenStale = false;
  for (uint64_t Left = Other.Attempts.size();
       !IsNamed || Overlap != area::Sharing::True; --Left) {
    JournalledAttempt Older = {};
    if (Left && !Other.Attempts.read(Left - 1, Older))
      return;
    if (IsCandidate)
      searchAttempt(Other, Older.AccessesEnd, Newer);
    // If the abort names this thread, the victim may have met its attempt while
    // that was running. That attempt can have any time, or none. So until an
    // access is found, every attempt is a candidate, and the search goes on
    // past one attempt that is older than the snapshot.
    const bool MayHaveBeenMet = IsNamed && Overlap == area::Sharing::Unknown;
    const bool IsStale = Older.Time && Older.Time <= T.Snapshot;
    if (!Left ||
        (IsStale && (!MayHaveBeenMet || std::exchange(HasSeenStale, true))))
      return;
    IsCandidate = Older.Time || MayHaveBeenMet;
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
  // A barrier without a site is in one of the runtime's library functions,
  // except in a block that GCC compiled, where no barrier has a site.
  const bool IsInLibrary =
      Who.IsFromBarrier && !Who.Source && Who.BlockRef &&
      !(at<area::Block>(Who.BlockRef).Flags & abi::BlockFromItm);
  return {Who.BlockRef, IsInLibrary ? placeInLibrary() : placeOf(Who.Source),
          Who.IsWrite};
}

static uint64_t extendHash(uint64_t Hash, const area::Side &With) {
  return tmdb::extendHash(Hash + With.IsWrite,
                          uint64_t{With.BlockRef} << 32 | With.At);
}

static Ref countPair(const ConflictSearch &Found) {
  const area::Side Victim = sideOf(Found.Victim), Winner = sideOf(Found.Winner);
  const uint64_t Key = extendHash(
      extendHash(2 * static_cast<uint64_t>(Found.Overlap), Victim), Winner);
  const Ref *Known = Pairs.find(Key);
  const Ref Offset =
      Known
          ? *Known
          : append(area::Kind::ConflictPair,
                   area::ConflictPair{{}, Victim, Winner, Found.Overlap, 0, 0});
  if (!Offset)
    return 0;
  Pairs[Key] = Offset;
  area::ConflictPair &Counted = at<area::ConflictPair>(Offset);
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

/// Counts an abort in the table of variables, which is set-associative. A
/// variable that is not in its set replaces the entry with the lowest count.
/// Returns whether the variable is new.
static bool countVariable(area::Variable New) {
  constexpr size_t Ways = 8;
  if (!VariableTable)
    VariableTable = appendZeroed<area::Variables>(area::Kind::Variables);
  if (!VariableTable || !New.PairRef)
    return false;
  const std::span All = at<area::Variables>(VariableTable).Entries;
  const uint64_t Hash = tmdb::extendHash(
      uint64_t{New.PairRef} << 32 | New.Victim.AllocatedAt, New.Victim.Address);
  const auto Set = All.subspan(Hash % (All.size() / Ways) * Ways, Ways);
  const auto Same = std::ranges::find_if(Set, [&](const area::Variable &Each) {
    return Each.PairRef == New.PairRef && Each.Victim == New.Victim &&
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

bool isWinnerKnown(const Thread &T, const ThreadProfile &Own,
                   const AbortRecord &Why) {
  ConflictSearch Found(T, Own, Own.AccessesBegin, Why);
  if (const ThreadProfile *Named = profileOf(*Why.Other))
    Found.search(*Named);
  return Found.Overlap != area::Sharing::Unknown;
}

void countConflict(const Thread &T, ThreadProfile &Own, uint64_t FirstAccess,
                   const AbortRecord &Why) {
  ConflictSearch Found(T, Own, FirstAccess, Why);
  if (const ThreadProfile *Named = Why.Other ? profileOf(*Why.Other) : nullptr)
    Found.search(*Named);
  else
    // Acquire, with the release in createThreadProfile.
    for (const ThreadProfile *Other = ThreadProfiles.load(Acquire); Other;
         Other = Other->Next)
      if (Other != &Own)
        Found.search(*Other);
  Own.LostTo = Found.Winner.BlockRef;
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
  // A new variable may lie in a library that has been loaded since the last
  // listing.
  if (IsNew)
    listNewModules();
}

} // namespace tmdb::profile
