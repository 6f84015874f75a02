// Finds the two accesses whose conflict aborted an attempt, for `tx why`.
//
// The core's record of an abort has the address of only one of them, and often
// no source line. This file looks up the other thread's access in the table of
// recent accesses, and the aborted attempt's own in its journal.
#include "tools/common/CallPaths.h"
#include "tools/debugger/RecentAccesses.h"

namespace tmdb::debugger {

static bool shareRecord(Access First, Access Second) {
  return orecOffset(First) == orecOffset(Second);
}

static bool overlap(Access First, Access Second) {
  return accessAddress(First) < accessAddress(Second) + accessSize(Second) &&
         accessAddress(Second) < accessAddress(First) + accessSize(First);
}

/// What the other thread must have done to the contested ownership record.
static recent::Role roleOfOther(const AbortRecord &Abort) {
  if (Abort.Cause == AbortCause::ByOther)
    return recent::Aborter;
  // The record has changed, and no other thread holds it now. A writer that
  // buffers leaves the record as it was if it aborts. So the change came from
  // the last thread to commit, which need not be the last to have locked it.
  if (!Abort.Other && Chosen.BuffersWrites)
    return recent::Committer;
  return Abort.Type == ConflictType::WriteRead ? recent::Reader
                                               : recent::Locker;
}

static std::optional<Party> findOthersAccess(const Thread &T) {
  const AbortRecord &Abort = T.LastAbort;
  // A commit that the attempt's snapshot includes cannot have aborted it.
  const std::optional<Party> Who =
      recent::find(roleOfOther(Abort), Abort.Where, T.Snapshot);
  // The slot may since have been taken for another record or by another thread.
  if (Who && shareRecord(Who->Where, Abort.Where) && Who->Number != T.Number &&
      (!Abort.Other || Who->Number == Abort.OtherNumber))
    return Who;
  return std::nullopt;
}

/// Several of the attempt's accesses may share the contested record. One that
/// overlaps the other thread's access is a true conflict, and so the best
/// answer. Failing that, or if OthersAccess is 0, the first one is taken.
static const JournalEntry *findOwnAccess(const Thread &T, Access OthersAccess) {
  const AbortRecord &Abort = T.LastAbort;
  const bool IsRead = victimRead(Abort.Cause, Abort.Type);
  const JournalEntry *First = nullptr;
  for (const JournalEntry &Entry : entries(dataOf(T).Journal)) {
    if ((Entry.Kind == JournalEntryKind::Read) != IsRead ||
        !shareRecord(Entry.Where, Abort.Where))
      continue;
    if (overlap(Entry.Where, OthersAccess))
      return &Entry;
    if (!First)
      First = &Entry;
  }
  return First;
}

void findParties(const Thread &T) {
  const AbortRecord &Abort = T.LastAbort;
  if (Abort.Type == ConflictType::None || !isJournaled(T))
    return;
  const bool ByOther = Abort.Cause == AbortCause::ByOther;
  DebuggedThread &Own = dataOf(T);
  Own.OtherParty = findOthersAccess(T).value_or(Party{});
  Own.OwnParty = {.Begun = T.Begun, .Retries = T.Retries};
  Own.Noticed = Abort.Source ? withCallers(T, Abort.Source) : nullptr;
  // If the attempt gave up in the middle of an access, that access is its side
  // of the conflict. It never reached the journal, but the core's record of the
  // abort has its address and site.
  if (!ByOther && !Abort.ByValidation && Abort.Source)
    return;
  // When another thread aborts this one, Abort.Where is that thread's access.
  const Access OthersAccess = Own.OtherParty.Where ? Own.OtherParty.Where
                              : ByOther            ? Abort.Where
                                                   : 0;
  if (const JournalEntry *Found = findOwnAccess(T, OthersAccess)) {
    Own.OwnParty.Where = Found->Where;
    Own.OwnParty.Source = Found->Source;
  }
}

} // namespace tmdb::debugger
