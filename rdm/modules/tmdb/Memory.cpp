// Read and write sets, coverage, and logical values.
#include "rdm/modules/tmdb/Operations.h"

#include <cstring>
#include <set>

namespace tmdb::rdm {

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

static tm_db_access accessOf(const BufferedWriteView &Write) {
  tm_db_access Result =
      accessOf(Write.WordNumber * sizeof(Word), Write.Value, Write.WriteSite);
  for (unsigned Byte = 0; Byte != sizeof(Word); ++Byte)
    if (!(Write.Mask >> 8 * Byte & 1))
      Result.mask &= ~(1U << Byte);
  Result.known = Result.mask;
  return Result;
}

/// Takes the value from memory, if that still has it.
static tm_db_access accessIf(Target &From, Access Where, bool IsInMemory) {
  tm_db_access Result = accessOf(Where);
  if (IsInMemory &&
      From.tryRead(Result.word, Result.value, sizeof(Result.value)))
    Result.known = Result.mask;
  return Result;
}

static std::vector<tm_db_access> tracedSet(Target &From, const RemoteThread &T,
                                           TraceKind Kind) {
  std::vector<tm_db_access> Set;
  for (const TraceEntry &Entry : From.trace(T))
    if (Entry.Kind == Kind)
      Set.push_back(accessOf(Entry.Where, Entry.Value, remote(Entry.Source)));
  return Set;
}

static std::vector<tm_db_access> loggedReads(Target &From,
                                             const RemoteThread &T) {
  if (T.isSerial())
    From.fail(TM_DB_NOT_SUPPORTED,
              "a transaction that runs alone keeps no read set");
  std::vector<tm_db_access> Set;
  for (const Access Where : From.reads(T))
    Set.push_back(accessIf(From, Where, T.isAsRead(From.recordOf(Where))));
  return Set;
}

static std::vector<tm_db_access> loggedWrites(Target &From,
                                              const RemoteThread &T) {
  std::vector<tm_db_access> Set;
  for (const BufferedWriteView &Write : From.buffered(T))
    Set.push_back(accessOf(Write));
  // Memory has the others while the transaction is open, and after its commit
  // until someone writes again.
  const bool IsOpen =
      T.State == Status::Active || T.State == Status::Committing;
  const bool Committed = T.State == Status::Committed && !T.isSerial();
  for (const UndoEntry &Entry : From.undoLog(T)) {
    if (!byteMask(Entry.Where))
      continue;
    const Word Record = From.recordOf(Entry.Where);
    Set.push_back(accessIf(From, Entry.Where,
                           IsOpen || (Committed && (Record == T.LockWord ||
                                                    T.isAsWritten(Record)))));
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
  if (T.isTraced())
    Set = tracedSet(From, T, IsRead ? TraceKind::Read : TraceKind::Write);
  else
    Set = IsRead ? loggedReads(From, T) : loggedWrites(From, T);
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
  for (const HeldLockView &Lock : From.locks(T))
    Written.insert(UnitOf(Lock.Locked));
  for (const BufferedWriteView &Write : From.buffered(T))
    Written.insert(UnitOf(Write.WordNumber * sizeof(Word)));
  // A read of its own buffered write is an access, but in no log.
  // Hardware keeps the lines of a cancelled nested block.
  if (T.isTraced())
    for (const TraceEntry &Entry : From.trace(T))
      if (Entry.Kind != TraceKind::UndoneWrite || T.InHardware)
        (Entry.Kind == TraceKind::Read ? Read : Written)
            .insert(UnitOf(Entry.Where));
  for (size_t I = 0; I != Count; ++I)
    Covered[I] = (Read.contains(UnitOf(Words[I])) ? TM_DB_READ : 0) |
                 (Written.contains(UnitOf(Words[I])) ? TM_DB_WRITE : 0);
}

namespace {
/// Corrects some bytes of memory for what their owners have left unfinished.
class LogicalView {
public:
  LogicalView(Target &From, tm_db_address Address, uint8_t *Bytes, size_t Size)
      : From(From), Address(Address), Bytes(Bytes), Size(Size) {}

  void correct() {
    if (const tm_db_address Owner = From.serialOwner())
      if (const RemoteThread T = From.thread(Owner);
          T.isSerial() && hasStarted(From, T) && T.State != Status::Committed) {
        requireBarriers(From, T, TM_DB_NOT_AVAILABLE_NOW);
        return undo(T);
      }
    for (const tm_db_address Owner : owners()) {
      const RemoteThread T = From.thread(Owner);
      if (T.State != Status::Committed)
        undo(T);
      if (T.State == Status::Committed || T.State == Status::Committing)
        redo(T);
    }
  }

private:
  std::set<tm_db_address> owners() {
    std::set<tm_db_address> Owners;
    const tm_db_address First = wordOf(Address);
    // So many words meet every record, even if they span two regions.
    constexpr size_t Enough = 2 * OrecCount;
    const size_t Count = std::min<size_t>(
        (Address + Size - First + sizeof(Word) - 1) / sizeof(Word), Enough);
    for (size_t I = 0; I != Count; ++I)
      if (const Word Record = From.recordOf(First + I * sizeof(Word));
          Record & OrecLocked)
        Owners.insert(Record & ~OrecLocked);
    return Owners;
  }

  /// Newest first, so that the oldest value stays.
  void undo(const RemoteThread &T) {
    const std::vector<UndoEntry> Entries = From.undoLog(T);
    for (auto Entry = Entries.rbegin(); Entry != Entries.rend(); ++Entry)
      apply(T, accessOf(Entry->Where, Entry->OldValue, 0));
  }

  void redo(const RemoteThread &T) {
    for (const BufferedWriteView &Write : From.buffered(T))
      apply(T, accessOf(Write));
  }

  void apply(const RemoteThread &T, const tm_db_access &Change) {
    if (Change.word + sizeof(Word) <= Address || Change.word >= Address + Size)
      return;
    // Memory whose record is released, or was never locked, is right as it is.
    if (!T.isSerial() && From.recordOf(Change.word) != T.LockWord)
      return;
    for (unsigned Byte = 0; Byte != sizeof(Word); ++Byte) {
      const tm_db_address Offset = Change.word + Byte - Address;
      if (!(Change.mask >> Byte & 1) || Offset >= Size)
        continue;
      if (T.State == Status::Committing)
        From.fail(
            TM_DB_NOT_AVAILABLE_NOW,
            "thread %u has written it, and is deciding whether it commits",
            T.Number);
      Bytes[Offset] = Change.value[Byte];
    }
  }

  Target &From;
  tm_db_address Address;
  uint8_t *Bytes;
  size_t Size;
};
} // namespace

void makeLogical(Target &From, tm_db_address Address, uint8_t *Bytes,
                 size_t Size) {
  // Until the runtime has started, there is nothing to correct.
  if (From.root().ToolsOn)
    LogicalView(From, Address, Bytes, Size).correct();
}

} // namespace tmdb::rdm
