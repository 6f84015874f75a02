// Keeps each thread's journal: every read and write of its latest attempt, in
// order, with the value and the source line. `tx reads` and `tx writes` show
// it. The accesses also go into the shared table of RecentAccesses.h, where a
// thread that they abort can find them.
#include "support/Options.h"
#include "tools/common/CallPaths.h"
#include "tools/debugger/RecentAccesses.h"

namespace tmdb::debugger {

bool isJournaled(const Thread &T) {
  return dataOf(T).Journaled == T.attemptId();
}

static void startJournal(const Thread &T, RunMode, Needs &Wanted) {
  DebuggedThread &Own = dataOf(T);
  // The previous attempt ran out of memory, so this one does without a journal.
  if (lacksMemory(T))
    return release(Own.Journal);
  recent::allocateTable();
  Own.Journal.Size = 0;
  Own.Journaled = T.attemptId();
  Wanted |= EveryAccess;
}

static void noteAccess(const Thread &T, AccessKind Kind, Access Where,
                       Word Value, const Site *Source) {
  if (!isJournaled(T))
    return;
  const bool IsRead = Kind == AccessKind::Read;
  Source = withCallers(T, Source);
  append(dataOf(T).Journal,
         {Where, Value, Source,
          IsRead ? JournalEntryKind::Read : JournalEntryKind::Write},
         "a debugger's journal");
  // With lazy acquisition a write has locked nothing yet; see noteCommitting.
  if (IsRead || Options.Acquire == AcquireOption::Eager)
    recent::remember(T, IsRead ? recent::Reader : recent::Locker, Where,
                     Source);
}

/// Notes where the block's entries will start, in case it is cancelled.
void noteBlockEntered(const Thread &T) {
  if (!isJournaled(T))
    return;
  DebuggedThread &Own = dataOf(T);
  Own.JournalMarks.truncate(T.Depth - 1);
  Own.JournalMarks.push(Own.Journal.Size);
}

/// The writes of a cancelled nested block leave the write set. Their entries
/// stay, since the attempt may still hold their records and so conflict there.
static void markWritesUndone(const Thread &T, const Scope &Cancelled) {
  if (!isJournaled(T))
    return;
  const DebuggedThread &Own = dataOf(T);
  for (JournalEntry &Entry :
       entries(Own.Journal).subspan(Own.JournalMarks[Cancelled.OuterDepth]))
    if (Entry.Kind == JournalEntryKind::Write)
      Entry.Kind = JournalEntryKind::UndoneWrite;
}

static void rememberWrites(const Thread &T, recent::Role As, Word Time) {
  if (isJournaled(T))
    for (const JournalEntry &Entry : entries(dataOf(T).Journal))
      if (Entry.Kind == JournalEntryKind::Write)
        recent::remember(T, As, Entry.Where, Entry.Source, Time);
}

/// With lazy acquisition, it is the commit that locks the written words.
void noteCommitting(const Thread &T) {
  if (Options.Acquire == AcquireOption::Lazy && !isSerial(T))
    rememberWrites(T, recent::Locker, recent::AlwaysNewer);
}

/// Only the algorithms that buffer writes need committers; see roleOfOther, in
/// AbortParties.cpp. After a writer's commit, Bound is the time that it took.
void noteCommitted(const Thread &T) {
  if (Chosen.BuffersWrites)
    rememberWrites(T, recent::Committer, T.Fast.Bound);
}

static void noteAbortingOther(const Thread &T, const Conflict &Met) {
  if (isJournaled(T))
    recent::remember(T, recent::Aborter, Met.Where, withCallers(T, Met.Source));
}

void listenToAccesses() {
  Self.on(events::BeforeAttempt, startJournal);
  Self.on(events::AfterAccess, noteAccess);
  Self.on(events::BeforeNestedCancel, markWritesUndone);
  Self.on(events::BeforeAbortingOther, noteAbortingOther);
}

} // namespace tmdb::debugger
