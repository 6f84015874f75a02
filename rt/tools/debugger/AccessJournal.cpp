// Traces accesses, and remembers for each record who last used it and where.
// One thread cannot search another's trace, which may move at any time.
#include "support/Options.h"
#include "tools/common/CallPaths.h"
#include "tools/debugger/Debugger.h"

#include <optional>

namespace tmdb::debugger {
namespace {

enum Role : uint8_t { Reader, Locker, Committer, Aborter, RoleCount };

/// A sequence lock that nobody waits for, since a debugger may have stopped its
/// holder. When two threads store at once, one is forgotten.
class Memory {
public:
  void store(const Party &Who, Word When) {
    // Acquire, and release below: the stores stay between the two counts.
    const Word Even = Sequence.load(Relaxed) & ~Word{1};
    if (!Sequence.replace(Even, Even + 1, Acquire))
      return;
    Last = Who;
    Time = When;
    Sequence.store(Even + 2, Release);
  }

  std::optional<Party> load(Word NewerThan) const {
    // Acquire, and the fence below: the loads stay between the two looks.
    const Word Before = Sequence.load(Acquire);
    const Party Who = Last;
    const Word When = Time;
    threadFence(Acquire);
    if (Before & 1 || Before != Sequence.load(Relaxed) || When <= NewerThan)
      return std::nullopt;
    return Who;
  }

private:
  Atomic<Word> Sequence;
  Party Last;
  Word Time;
};

constexpr size_t MemoryCount = size_t{1} << 16;
constexpr Word Timeless = ~Word{0};
Memory *Memories;

} // namespace

static Memory &memoryOf(Role As, Access Where) {
  return Memories[As * MemoryCount + Where / sizeof(Word) % MemoryCount];
}

static bool shareRecord(Access First, Access Second) {
  return orecOffset(First) == orecOffset(Second);
}

static void remember(const Thread &T, Role As, Access Where, const Site *Source,
                     Word When = Timeless) {
  memoryOf(As, Where).store({Where, Source, T.Begun, T.Retries, T.Number},
                            When);
}

static bool isJournaled(const Thread &T) {
  return dataOf(T).Journaled == T.attemptId();
}

static void startJournal(const Thread &T, RunMode, Needs &Wanted) {
  DebuggedThread &Own = dataOf(T);
  if (lacksMemory(T))
    return release(Own.Journal);
  const OwnCalls Unrecorded;
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  pthread_once(&Once, [] {
    Memories = static_cast<Memory *>(mapPages(
        RoleCount * MemoryCount * sizeof(Memory), "a debugger's tables"));
  });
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
  if (IsRead || Options.Acquire == AcquireOption::Eager)
    remember(T, IsRead ? Reader : Locker, Where, Source);
}

void noteBlock(const Thread &T) {
  if (!isJournaled(T))
    return;
  DebuggedThread &Own = dataOf(T);
  Own.JournalMarks.truncate(T.Depth - 1);
  Own.JournalMarks.push(Own.Journal.Size);
}

static void markWritesUndone(const Thread &T, const Scope &Target) {
  if (!isJournaled(T))
    return;
  const DebuggedThread &Own = dataOf(T);
  for (JournalEntry &Entry :
       entries(Own.Journal).subspan(Own.JournalMarks[Target.OuterDepth]))
    if (Entry.Kind == JournalEntryKind::Write)
      Entry.Kind = JournalEntryKind::UndoneWrite;
}

static void rememberWrites(const Thread &T, Role As, Word When) {
  if (isJournaled(T))
    for (const JournalEntry &Entry : entries(dataOf(T).Journal))
      if (Entry.Kind == JournalEntryKind::Write)
        remember(T, As, Entry.Where, Entry.Source, When);
}

void noteCommitting(const Thread &T) {
  if (Options.Acquire == AcquireOption::Lazy && !isSerial(T))
    rememberWrites(T, Locker, Timeless);
}

void noteCommitted(const Thread &T) {
  if (Chosen.BuffersWrites)
    rememberWrites(T, Committer, T.Fast.Bound);
}

void listenToAccesses() {
  Self.on(events::BeforeAttempt, startJournal);
  Self.on(events::AfterAccess, noteAccess);
  Self.on(events::BeforeNestedCancel, markWritesUndone);
  Self.on(events::BeforeAbortingOther,
          [](const Thread &T, const Conflict &Met) {
            if (isJournaled(T))
              remember(T, Aborter, Met.Where, withCallers(T, Met.Source));
          });
}

static std::optional<Party> findOther(const Thread &T) {
  const AbortRecord &Abort = T.LastAbort;
  Role As = Abort.Type == ConflictType::WriteRead ? Reader : Locker;
  if (Abort.Cause == AbortCause::ByOther)
    As = Aborter;
  // Where an abort leaves a record as it was, only a commit can have changed
  // it.
  else if (!Abort.Other && Chosen.BuffersWrites)
    As = Committer;
  const std::optional<Party> Who = memoryOf(As, Abort.Where).load(T.Snapshot);
  if (Who && shareRecord(Who->Where, Abort.Where) && Who->Number != T.Number &&
      (!Abort.Other || Who->Number == Abort.OtherNumber))
    return Who;
  return std::nullopt;
}

static bool overlap(Access First, Access Second) {
  return accessAddress(First) < accessAddress(Second) + accessSize(Second) &&
         accessAddress(Second) < accessAddress(First) + accessSize(First);
}

/// Of the accesses that share the contested record, one that truly conflicts is
/// the better answer.
static const JournalEntry *findOwn(const Thread &T, Access Others) {
  const AbortRecord &Abort = T.LastAbort;
  const bool IsRead = victimRead(Abort.Cause, Abort.Type);
  const JournalEntry *Found = nullptr;
  for (const JournalEntry &Entry : entries(dataOf(T).Journal)) {
    if ((Entry.Kind == JournalEntryKind::Read) != IsRead ||
        !shareRecord(Entry.Where, Abort.Where))
      continue;
    if (overlap(Entry.Where, Others))
      return &Entry;
    if (!Found)
      Found = &Entry;
  }
  return Found;
}

void findParties(const Thread &T) {
  const AbortRecord &Abort = T.LastAbort;
  if (Abort.Type == ConflictType::None || !isJournaled(T))
    return;
  const bool ByOther = Abort.Cause == AbortCause::ByOther;
  DebuggedThread &Own = dataOf(T);
  Own.OtherParty = findOther(T).value_or(Party{});
  Own.OwnParty = {.Begun = T.Begun, .Retries = T.Retries};
  Own.Noticed = Abort.Source ? withCallers(T, Abort.Source) : nullptr;
  // An access that gave way is not in the trace, and the abort names it.
  if (!ByOther && !Abort.ByValidation && Abort.Source)
    return;
  const Access Others = Own.OtherParty.Where ? Own.OtherParty.Where
                        : ByOther            ? Abort.Where
                                             : 0;
  if (const JournalEntry *Found = findOwn(T, Others)) {
    Own.OwnParty.Where = Found->Where;
    Own.OwnParty.Source = Found->Source;
  }
}

} // namespace tmdb::debugger
