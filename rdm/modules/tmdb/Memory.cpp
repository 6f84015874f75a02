// Read and write sets, coverage, and logical values.
//
// The sets come from the debugger tool's journal if the attempt has one. If
// not, they come from the core's logs, which mostly lack values and sites. A
// value is then taken from memory, where that is known to have it still.
#include "rdm/modules/tmdb/Operations.h"

#include <cstring>
#include <ranges>
#include <set>
#include <utility>

namespace tmdb::rdm {

/// An address that is further than this below a block's frame is taken not to
/// be on the thread's stack.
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

/// Whether the attempt has neither committed nor aborted. Only then do the
/// ownership records tell whether memory has changed, since afterwards code
/// outside transactions may write to it without touching them.
static bool isOpen(const RemoteThread &T) {
  return T.State == Status::Active || T.State == Status::Committing;
}

static bool buffersWrites(const Target &In, const RemoteThread &T) {
  return !T.isSerial() && In.root().BuffersWrites;
}

/// Describes an access whose value is in memory if IsInMemory, and otherwise
/// unknown.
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

/// Replaces the journal's values of an open attempt's writes with those in
/// memory. Those are what it will commit, and a debugger may have changed them.
/// Writes to the attempt's own stack frames keep the journal's values, since
/// the frames may be gone.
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

/// The same for the writes that an open attempt has buffered, whose current
/// values are in its buffer.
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
  // An attempt that runs alone may not log its reads. They are known to be
  // complete only if it has called tmdb_retry, and so waits for them to change.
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
  // The undo log names the words that were written in place. Memory has their
  // new values while the attempt is open. It also has them while the thread
  // cleans up after its commit, unless another thread has written since.
  const bool Committed =
      T.State == Status::Committed && T.Depth && !T.isSerial();
  for (const UndoEntry &Entry : From.undoLog(T)) {
    // An entry of size 0 was undone by a nested cancel.
    if (!byteMask(Entry.Where))
      continue;
    const Word Orec = From.orecOf(Entry.Where);
    Set.push_back(accessIf(From, Entry.Where,
                           isOpen(T) || (Committed && (Orec == T.LockWord ||
                                                       T.isAsWritten(Orec)))));
  }
  return Set;
}

/// Fails with that status if the transaction runs without barriers, and so
/// keeps no logs.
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
  // The STM cannot tell apart the addresses that have the same unit.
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
  // The journal adds two things that no log has: the attempt's reads of its own
  // buffered writes, and the writes of a cancelled nested block, whose cache
  // lines emulated hardware goes on holding.
  if (T.isJournaled())
    for (const JournalEntry &Entry : From.journal(T))
      if (Entry.Kind != JournalEntryKind::UndoneWrite || T.InHardware)
        (Entry.Kind == JournalEntryKind::Read ? Read : Written)
            .insert(UnitOf(Entry.Where));
  for (size_t I = 0; I != Count; ++I)
    Covered[I] = (Read.contains(UnitOf(Words[I])) ? TM_DB_READ : 0) |
                 (Written.contains(UnitOf(Words[I])) ? TM_DB_WRITE : 0);
}

/// The threads that have locked a word of the range. For a very large range, it
/// is quicker to return all the threads that may hold any lock.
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

/// A view differs from memory in three ways. The viewer's own buffered writes
/// are not in memory yet, and nor are those of a commit that is still writing
/// back. Other threads' uncommitted writes in place are in memory, and their
/// undo logs have the old values. The first value that is given for a byte
/// counts, which decides the order in which each log is visited.
void differences(Target &From, tm_db_thread Viewer, tm_db_range Range,
                 tm_db_access_visitor Visit, void *Context) {
  // Until the runtime has started, no view differs from memory.
  if (!From.root().ToolsOn)
    return;
  bool IsWanted = true;
  const auto Tell = [&](const tm_db_access &Change) {
    IsWanted = IsWanted && From.ok() && Visit(Context, &Change);
  };
  // A log's entry matters only while T holds the word's ownership record. Once
  // that is released, or if it was never locked, memory is right as it is.
  // While T is deciding whether it commits, the value is unknown.
  const auto TellIfHeld = [&](const RemoteThread &T, tm_db_access Change) {
    if (!T.isSerial() && From.orecOf(Change.word) != T.LockWord)
      return;
    if (T.State == Status::Committing)
      Change.known = 0;
    Tell(Change);
  };
  const auto Undo = [&](const RemoteThread &T) {
    // A read-modify-write logs its word twice in a row. Only the first value
    // would count, so the second entry is skipped.
    Access Previous = 0;
    From.forEachUndoEntry(T, [&](const UndoEntry &Entry) {
      if (std::exchange(Previous, Entry.Where) != Entry.Where)
        TellIfHeld(T, accessOf(Entry.Where, Entry.OldValue, 0));
    });
  };
  const auto NewestFirst = [&](const RemoteThread &T) {
    return From.buffered(T) | std::views::reverse;
  };

  // The viewer's own writes in place are not undone, and not taken from a log
  // either. Memory has them, along with any change that a debugger has made.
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
  // A nested block has entries of its own for a word. All of the word's entries
  // are changed, so that the edit outlasts a cancel of that block.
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
  // A function that calls no other keeps its locals below the stack pointer.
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
    // The top byte of the detail is not part of the size.
    const tm_db_range Object = {Each.Acquired, Each.AcquiredDetail << 8 >> 8};
    if (Kind->second && Object.size && !Visit(Context, &Object))
      return;
  }
}

} // namespace tmdb::rdm
