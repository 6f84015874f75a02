// Read and write sets, coverage, and logical values.
#include "rdm/modules/tmdb/Operations.h"

#include <cstring>
#include <ranges>
#include <set>
#include <utility>

namespace tmdb::rdm {

/// What is further below a block's frame is not on the same stack.
static constexpr Word DeepestStack = Word{1} << 23;

static tm_db_access accessOf(Access Where) {
  tm_db_access Result = {};
  Result.word = wordOf(Where);
  Result.mask = byteMask(Where);
  return Result;
}

/// Value holds only the accessed bytes, from its low end.
static tm_db_access accessOf(Access Where, Word Value, tm_db_site Source) {
  tm_db_access Result = accessOf(Where);
  Value <<= 8 * (Where % sizeof(Word));
  std::memcpy(Result.value, &Value, sizeof(Value));
  Result.known = Result.mask;
  Result.site = Source;
  return Result;
}

static tm_db_access accessOf(const BufferedWriteCopy &Write) {
  tm_db_access Result =
      accessOf(Write.WordNumber * sizeof(Word), Write.Value, Write.WriteSite);
  for (unsigned Byte = 0; Byte != sizeof(Word); ++Byte)
    if (!(Write.Mask >> 8 * Byte & 1))
      Result.mask &= ~(1U << Byte);
  Result.known = Result.mask;
  return Result;
}

/// Once the attempt is over, code outside transactions may change what it has
/// accessed, and that leaves no trace in the ownership records.
static bool isOpen(const RemoteThread &T) {
  return T.State == Status::Active || T.State == Status::Committing;
}

static bool buffersWrites(const Target &In, const RemoteThread &T) {
  return !T.isSerial() && In.root().BuffersWrites;
}

/// Takes the value from memory, if that still has it.
static tm_db_access accessIf(Target &From, Access Where, bool IsInMemory) {
  tm_db_access Result = accessOf(Where);
  if (IsInMemory &&
      From.tryRead(Result.word, Result.value, sizeof(Result.value)))
    Result.known = Result.mask;
  return Result;
}

static std::vector<tm_db_access>
journaledSet(Target &From, const RemoteThread &T, JournalEntryKind Kind) {
  std::vector<tm_db_access> Set;
  for (const JournalEntry &Entry : From.journal(T))
    if (Entry.Kind == Kind)
      Set.push_back(accessOf(Entry.Where, Entry.Value, remote(Entry.Source)));
  return Set;
}

/// What an open attempt has written in place is what it will commit, even if a
/// debugger has changed that since. Its own stack frames may be gone.
static void takeFromMemory(Target &From, const RemoteThread &T,
                           std::vector<tm_db_access> &Writes) {
  std::array<uint8_t, 512> Part;
  tm_db_address Start = 0;
  bool IsRead = false;
  for (tm_db_access &Write : Writes) {
    if (T.StackAtBegin - Write.word < DeepestStack)
      continue;
    if (Write.word - Start >= Part.size()) {
      Start = Write.word - Write.word % Part.size();
      IsRead = From.tryRead(Start, Part.data(), Part.size());
    }
    if (IsRead)
      std::memcpy(Write.value, &Part[Write.word - Start], sizeof(Write.value));
  }
}

/// The same for the writes that an open attempt has buffered.
static void takeFromBuffer(Target &From, const RemoteThread &T,
                           std::vector<tm_db_access> &Writes) {
  std::unordered_map<tm_db_address, std::vector<BufferedWriteCopy>> ByWord;
  for (const BufferedWriteCopy &Write : From.buffered(T))
    ByWord[Write.WordNumber * sizeof(Word)].push_back(Write);
  for (tm_db_access &Write : Writes) {
    auto Value = std::bit_cast<Word>(Write.value);
    for (const BufferedWriteCopy &Each : ByWord[Write.word])
      Value = (Value & ~Each.Mask) | (Each.Value & Each.Mask);
    std::memcpy(Write.value, &Value, sizeof(Value));
  }
}

static std::vector<tm_db_access> loggedReads(Target &From,
                                             const RemoteThread &T) {
  // Alone, an attempt may drop its reads, unless it may have to wait for them.
  const bool HasRetried =
      T.State == Status::Aborted && T.Cause == AbortCause::Retry;
  if (T.isSerial() && !HasRetried)
    From.fail(TM_DB_NOT_SUPPORTED,
              "a transaction that runs alone keeps no read set");
  std::vector<tm_db_access> Set;
  for (const Access Where : From.reads(T))
    Set.push_back(
        accessIf(From, Where, isOpen(T) && T.isAsRead(From.orecOf(Where))));
  return Set;
}

static std::vector<tm_db_access> loggedWrites(Target &From,
                                              const RemoteThread &T) {
  std::vector<tm_db_access> Set;
  for (const BufferedWriteCopy &Write : From.buffered(T))
    Set.push_back(accessOf(Write));
  // Memory has the others while the transaction is open, and while it cleans up
  // after its commit, until someone writes again.
  const bool Committed =
      T.State == Status::Committed && T.Depth && !T.isSerial();
  for (const UndoEntry &Entry : From.undoLog(T)) {
    if (!byteMask(Entry.Where))
      continue;
    const Word Orec = From.orecOf(Entry.Where);
    Set.push_back(accessIf(From, Entry.Where,
                           isOpen(T) || (Committed && (Orec == T.LockWord ||
                                                       T.isAsWritten(Orec)))));
  }
  return Set;
}

static void requireBarriers(Target &From, const RemoteThread &T,
                            tm_db_status Otherwise) {
  if (T.isSerial() && T.RunsPlain)
    From.fail(Otherwise,
              "thread %u's transaction runs alone and without barriers",
              T.Number);
}

void accesses(Target &From, tm_db_thread Key, int Kind,
              tm_db_access_visitor Visit, void *Context) {
  const RemoteThread T = From.thread(Key);
  if (!hasStarted(From, T))
    return;
  requireBarriers(From, T, TM_DB_NOT_SUPPORTED);
  if (T.BegunAtShrinking == T.Begun)
    From.fail(TM_DB_NOT_AVAILABLE_NOW,
              "the transaction was so large that its logs are freed");
  const bool IsRead = Kind == TM_DB_READ;
  std::vector<tm_db_access> Set;
  if (T.isJournaled())
    Set = journaledSet(
        From, T, IsRead ? JournalEntryKind::Read : JournalEntryKind::Write);
  else
    Set = IsRead ? loggedReads(From, T) : loggedWrites(From, T);
  if (T.isJournaled() && !IsRead && isOpen(T)) {
    takeFromMemory(From, T, Set);
    if (buffersWrites(From, T))
      takeFromBuffer(From, T, Set);
  }
  for (const tm_db_access &Each : Set)
    if (!From.ok() || !Visit(Context, &Each))
      return;
}

void coverage(Target &From, tm_db_thread Key, const tm_db_address *Words,
              size_t Count, uint8_t *Covered) {
  const RemoteThread T = From.thread(Key);
  if (!hasStarted(From, T))
    return;
  if (T.isSerial()) {
    std::fill_n(Covered, Count, TM_DB_READ | TM_DB_WRITE);
    return;
  }
  const auto UnitOf = [&](Access Where) {
    return T.InHardware ? accessAddress(Where) / CacheLineSize
                        : orecOffset(Where);
  };
  std::unordered_set<Word> Read, Written;
  for (const Access Where : From.reads(T))
    Read.insert(UnitOf(Where));
  for (const UndoEntry &Entry : From.undoLog(T))
    Written.insert(UnitOf(Entry.Where));
  for (const HeldLockCopy &Lock : From.locks(T))
    Written.insert(UnitOf(Lock.Locked));
  for (const BufferedWriteCopy &Write : From.buffered(T))
    Written.insert(UnitOf(Write.WordNumber * sizeof(Word)));
  // A read of its own buffered write is an access, but in no log.
  // Hardware keeps the lines of a cancelled nested block.
  if (T.isJournaled())
    for (const JournalEntry &Entry : From.journal(T))
      if (Entry.Kind != JournalEntryKind::UndoneWrite || T.InHardware)
        (Entry.Kind == JournalEntryKind::Read ? Read : Written)
            .insert(UnitOf(Entry.Where));
  for (size_t I = 0; I != Count; ++I)
    Covered[I] = (Read.contains(UnitOf(Words[I])) ? TM_DB_READ : 0) |
                 (Written.contains(UnitOf(Words[I])) ? TM_DB_WRITE : 0);
}

/// The threads that have locked a word of the range, and perhaps others.
static std::set<tm_db_address> ownersOf(Target &From, tm_db_range Range) {
  std::set<tm_db_address> Owners;
  if (Range.size / sizeof(Word) >= OrecCount) {
    for (const RemoteThread &T : From.threads())
      if (T.Depth && !T.isSerial())
        Owners.insert(T.Address);
    return Owners;
  }
  for (tm_db_address At = wordOf(Range.address);
       At < Range.address + Range.size; At += sizeof(Word))
    if (const Word Orec = From.orecOf(At); Orec & OrecLocked)
      Owners.insert(Orec & ~OrecLocked);
  return Owners;
}

void differences(Target &From, tm_db_thread Viewer, tm_db_range Range,
                 tm_db_access_visitor Visit, void *Context) {
  // Until the runtime has started, there is nothing to correct.
  if (!From.root().ToolsOn)
    return;
  bool IsWanted = true;
  const auto Tell = [&](const tm_db_access &Change) {
    IsWanted = IsWanted && From.ok() && Visit(Context, &Change);
  };
  // Memory whose record is released, or was never locked, is right as it is.
  const auto TellIfHeld = [&](const RemoteThread &T, tm_db_access Change) {
    if (!T.isSerial() && From.orecOf(Change.word) != T.LockWord)
      return;
    if (T.State == Status::Committing)
      Change.known = 0;
    Tell(Change);
  };
  const auto Undo = [&](const RemoteThread &T) {
    // An update logs its word twice in a row, and only the first counts.
    Access Previous = 0;
    From.forEachUndoEntry(T, [&](const UndoEntry &Entry) {
      if (std::exchange(Previous, Entry.Where) != Entry.Where)
        TellIfHeld(T, accessOf(Entry.Where, Entry.OldValue, 0));
    });
  };
  const auto NewestFirst = [&](const RemoteThread &T) {
    return From.buffered(T) | std::views::reverse;
  };

  // What the viewer has written in place is for memory to tell, since a
  // debugger may have changed it.
  tm_db_address Writer = 0;
  if (Viewer)
    if (const RemoteThread T = From.thread(Viewer);
        T.Depth && isOpen(T) && hasStarted(From, T)) {
      if (T.isSerial())
        return;
      Writer = Viewer;
      for (const BufferedWriteCopy &Write : NewestFirst(T))
        Tell(accessOf(Write));
    }
  if (const tm_db_address Owner = From.serialOwner())
    if (const RemoteThread T = From.thread(Owner);
        T.isSerial() && hasStarted(From, T) && T.State != Status::Committed) {
      requireBarriers(From, T, TM_DB_NOT_AVAILABLE_NOW);
      return Undo(T);
    }
  for (const tm_db_address Owner : ownersOf(From, Range)) {
    if (Owner == Writer)
      continue;
    const RemoteThread T = From.thread(Owner);
    if (T.State == Status::Committed || T.State == Status::Committing)
      for (const BufferedWriteCopy &Write : NewestFirst(T))
        TellIfHeld(T, accessOf(Write));
    if (T.State != Status::Committed)
      Undo(T);
  }
}

void adoptEdit(Target &To, tm_db_thread Key, tm_db_range Edited) {
  const RemoteThread T = To.thread(Key);
  if (!T.Depth || T.State != Status::Active || !hasStarted(To, T) ||
      !buffersWrites(To, T))
    return;
  // A nested block has entries of its own, and its cancel keeps the edit.
  const std::vector<BufferedWriteCopy> Writes = To.buffered(T);
  for (size_t I = 0; I != Writes.size(); ++I) {
    auto Bytes = std::bit_cast<std::array<char, sizeof(Word)>>(Writes[I].Value);
    const tm_db_address Start = Writes[I].WordNumber * sizeof(Word);
    const tm_db_address Begin = std::max(Start, Edited.address),
                        End = std::min(Start + sizeof(Word),
                                       Edited.address + Edited.size);
    if (Begin >= End)
      continue;
    To.read(Begin, &Bytes[Begin - Start], End - Begin, "edited memory");
    To.setBuffered(T, I, std::bit_cast<Word>(Bytes) & Writes[I].Mask);
  }
}

void newMemory(Target &From, tm_db_thread Key, tm_db_address StackPointer,
               tm_db_range_visitor Visit, void *Context) {
  const RemoteThread T = From.thread(Key);
  if (!T.Depth || T.State == Status::Committed || !hasStarted(From, T))
    return;
  constexpr Word RedZone = 128;
  const tm_db_range Frames = {StackPointer - RedZone,
                              T.StackAtBegin - StackPointer + RedZone};
  if (StackPointer && T.StackAtBegin - StackPointer < DeepestStack &&
      !Visit(Context, &Frames))
    return;
  std::unordered_map<Word, bool> HasSize;
  for (const ActionCopy &Each :
       From.actions(T) | std::views::drop(T.FirstAction)) {
    if (Each.OnUndo != remote(From.root().ReleaseResource) || Each.OnCommit)
      continue;
    const auto [Kind, IsNew] = HasSize.try_emplace(Each.AcquiredKind);
    if (IsNew)
      Kind->second = From.resource(Each.AcquiredKind).HasSizeInDetail;
    const tm_db_range Object = {Each.Acquired, Each.AcquiredDetail << 8 >> 8};
    if (Kind->second && Object.size && !Visit(Context, &Object))
      return;
  }
}

} // namespace tmdb::rdm
