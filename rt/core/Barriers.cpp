// The out-of-line barriers. Compiled code calls them when an inline barrier
// cannot finish an access, and for copies and fills. They cut an access of any
// size and alignment into *pieces*, which each lie within one word. readPiece
// and writePiece then hand each piece to the code for the attempt's Path.
//
// The functions named try... are shortcuts. When one fails, its caller falls
// back on the slower way, which copes with whatever the shortcut has already
// locked.
#include "core/algorithms/Algorithm.h"
#include "core/events/Events.h"
#include "core/state/Transaction.h"

#include <algorithm>
#include <string.h>

using namespace tmdb;

/// A read in serial mode. It logs the address only for tmdb_retry and for
/// tools.
static Word readAlone(Thread &T, Word Address, size_t Size, bool WillWrite) {
  if (!isIrrevocable(T)) {
    logRead(T, makeAccess(Address, Size));
    if (WillWrite)
      logOldValue(T, Address, Size);
  }
  return loadBytes(Address, Size);
}

/// This and writeInGeneral serve any mode and algorithm, and send the events.
static Word readInGeneral(Thread &T, Word Address, size_t Size,
                          const Site *Source, bool WillWrite = false) {
  const Access Where = makeAccess(Address, Size);
  if (T.ShowsReads)
    events::BeforeAccess(T, AccessKind::Read, Where, Source);
  heedAbortRequest(T, Source);
  const Word Value = isSerial(T)
                         ? readAlone(T, Address, Size, WillWrite)
                         : (WillWrite ? Chosen.ReadForWrite
                                      : Chosen.Read)(T, Address, Size, Source);
  if (T.ShowsReads)
    events::AfterAccess(T, AccessKind::Read, Where, Value, Source);
  return Value;
}

static void writeInGeneral(Thread &T, Word Address, Word Value, size_t Size,
                           const Site *Source) {
  const Access Where = makeAccess(Address, Size);
  if (T.ShowsWrites)
    events::BeforeAccess(T, AccessKind::Write, Where, Source);
  heedAbortRequest(T, Source);
  if (isSerial(T)) {
    logOldValue(T, Address, Size);
    storeBytes(Address, Value, Size);
  } else {
    Chosen.Write(T, Address, Value, Size, Source);
  }
  if (T.ShowsWrites)
    events::AfterAccess(T, AccessKind::Write, Where, Value, Source);
}

/// As tryToSave, for Path::Waived. It checks the end of the undo log itself,
/// because UndoLimit is null while a tool hears of each write.
[[gnu::always_inline]] static bool tryToSaveWaived(Thread &T, Word Address,
                                                   size_t Size) {
  if (T.Fast.UndoNext == T.Undo.End ||
      (loadOrec(orecFor(Address)) != T.Fast.LockWord &&
       !Sticky::tryLockAtOnce(T, Address))) [[unlikely]]
    return false;
  pushOldValue(T.Fast, Address, Size);
  // If a writer has told this thread, its reads need checking. The slower way
  // does that, and finds the record locked already.
  return !sticky::isTold(T);
}

/// The write of Path::Waived, which sends only BeforeAccess.
[[gnu::noinline]] static void writeWaived(Thread &T, Word Address, Word Value,
                                          size_t Size, const Site *Source) {
  events::BeforeAccess(T, AccessKind::Write, makeAccess(Address, Size), Source);
  if (tryToSaveWaived(T, Address, Size)) [[likely]]
    return storeBytes(Address, Value, Size);
  Sticky::write(T, Address, Value, Size, Source);
}

static Word readPiece(Thread &T, Word Address, size_t Size,
                      const Site *Source) {
  assert(T.Depth && "a barrier ran outside transactions");
  if (T.PathTaken == Path::Default) [[likely]]
    return Sticky::read(T, Address, Size, Source);
  return readInGeneral(T, Address, Size, Source);
}

static void writePiece(Thread &T, Word Address, Word Value, size_t Size,
                       const Site *Source) {
  assert(T.Depth && "a barrier ran outside transactions");
  if (T.PathTaken == Path::Default) [[likely]]
    return Sticky::write(T, Address, Value, Size, Source);
  if (T.PathTaken == Path::Waived)
    return writeWaived(T, Address, Value, Size, Source);
  writeInGeneral(T, Address, Value, Size, Source);
}

/// As memcpy, without a call for a whole word.
static void copyPiece(void *To, const void *From, size_t Size) {
  if (Size == sizeof(Word))
    memcpy(To, From, sizeof(Word));
  else
    memcpy(To, From, Size);
}

/// Whether the inline read barrier would pass each of these records.
static bool areReadable(const Thread &T,
                        std::span<const Atomic<Word>> Records) {
  const FastPath &Fast = T.Fast;
  // For a thread with a slot, the test is only that certain bits match, since
  // Bound is zero. So vector instructions can test many records at once.
  if (T.WriterMark)
    return !(differingBits(reinterpret_cast<const Word *>(Records.data()),
                           Records.size(), Fast.Flip) &
             Fast.Mask);
  return std::ranges::all_of(Records, [&](const Atomic<Word> &Orec) {
    return Fast.isReadable(loadOrec(Orec));
  });
}

/// Copies whole words whose records are neighbours, and returns whether all
/// were readable. The words share one entry of the read log, unless a tool
/// needs an entry for each.
static bool tryReadRun(Thread &T, void *To, Word From, size_t Words) {
  const size_t Entries = keepsWholeLogs(T) ? Words : 1;
  if (T.Fast.ReadNext + Entries > T.Fast.ReadLimit)
    return false;
  copyRacily(To, std::bit_cast<const void *>(From), Words * sizeof(Word));
  if (!isSerial(T) && !areReadable(T, {&orecFor(From), Words}))
    return false;
  if (const Access Run = makeRun(From, Words); Entries == 1)
    pushRead(T.Fast, Run);
  else
    forEachInRun(Run, [&](Access Where) { pushRead(T.Fast, Where); });
  return true;
}

static void readPieces(char *To, Word From, size_t Size, const Site *Source) {
  Thread &T = currentThread();
  forEachPiece(From, Size, [&](size_t Offset, size_t Piece) {
    const Word Value = readPiece(T, From + Offset, Piece, Source);
    copyPiece(To + Offset, &Value, Piece);
  });
}

/// The records of each aligned stretch of this many bytes are neighbours.
static constexpr size_t RunBytes = LongestRun * sizeof(Word);
static_assert(RegionStep % RunBytes == 0);

/// Copies shared memory to private memory, in runs of words where it can.
static void readRange(void *Copy, Word From, size_t Size, const Site *Source) {
  for (char *To = static_cast<char *>(Copy); Size;) {
    const size_t Words =
        From % sizeof(Word)
            ? 0
            : std::min(Size, RunBytes - From % RunBytes) / sizeof(Word);
    const size_t Length =
        Words ? Words * sizeof(Word) : bytesInWord(From, Size);
    if (Words < 2 || !tryReadRun(currentThread(), To, From, Words))
      readPieces(To, From, Length, Source);
    To += Length;
    From += Length;
    Size -= Length;
  }
}

/// Writes whole words until one needs the slower way. Returns how many it
/// wrote.
template <typename Supplier>
static size_t tryWriteRun(Thread &T, Word To, size_t Words, Supplier ValueAt) {
  // This test also fails if the limit is null, as it is with another algorithm
  // or when a tool hears of each write.
  if (T.Fast.UndoNext + Words > T.Fast.UndoLimit)
    return 0;
  size_t Done = 0;
  for (const bool IsAlone = isSerial(T); Done != Words; ++Done) {
    const Word Address = To + Done * sizeof(Word);
    if (!IsAlone && loadOrec(orecFor(Address)) != T.Fast.LockWord &&
        !Sticky::tryLockAtOnce(T, Address))
      break;
    pushOldValue(T.Fast, Address, sizeof(Word));
    // If a writer has told this thread, its reads need checking. The slower way
    // does that, and finds the record locked already.
    if (!IsAlone && sticky::isTold(T))
      break;
    stress::step();
    storeUnit<Word>(Address, ValueAt(Done * sizeof(Word), sizeof(Word)));
  }
  return Done;
}

/// Writes a range of shared memory. ValueAt is called with the offset and the
/// size of each piece, and returns the value to write there.
template <typename Supplier>
static void writePieces(Word To, size_t Size, const Site *Source,
                        Supplier ValueAt) {
  Thread &T = currentThread();
  for (size_t Offset = 0; Offset != Size;) {
    const size_t Piece = bytesInWord(To + Offset, Size - Offset);
    const size_t Words =
        Piece == sizeof(Word)
            ? tryWriteRun(T, To + Offset,
                          std::min((Size - Offset) / sizeof(Word), LongestRun),
                          [&](size_t InRun, size_t Length) {
                            return ValueAt(Offset + InRun, Length);
                          })
            : 0;
    if (!Words)
      writePiece(T, To + Offset, ValueAt(Offset, Piece), Piece, Source);
    Offset += Words ? Words * sizeof(Word) : Piece;
  }
}

static void writeRange(Word To, const void *From, size_t Size,
                       const Site *Source) {
  writePieces(To, Size, Source, [=](size_t Offset, size_t Piece) {
    Word Value = 0;
    copyPiece(&Value, static_cast<const char *>(From) + Offset, Piece);
    return Value;
  });
}

/// Logs a read of memory whose record the attempt has locked, so that the value
/// is in place. Returns false if the record is not its own, if the inline
/// barriers are off, or if the log is full.
static bool tryLogOwnRead(Thread &T, Access Where) {
  if (loadOrec(orecFor(Where)) != T.Fast.LockWord ||
      T.Fast.ReadNext >= T.Fast.ReadLimit)
    return false;
  pushRead(T.Fast, Where);
  return true;
}

[[gnu::noinline]] static Word readAnySize(Word Address, size_t Size,
                                          const Site *Source) {
  if (bytesInWord(Address, Size) == Size)
    return readPiece(currentThread(), Address, Size, Source);
  Word Value = 0;
  readRange(&Value, Address, Size, Source);
  return Value;
}

Word __tmdb_read(const void *Address, size_t Size, const Site *Site) {
  // Most calls read what the transaction has itself written. Those return from
  // here, before any register is saved.
  Thread &T = currentThread();
  const Word From = addressOf(Address);
  if (bytesInWord(From, Size) == Size &&
      tryLogOwnRead(T, makeAccess(From, Size))) [[likely]]
    return loadBytes(From, Size);
  return readAnySize(From, Size, Site);
}

// An attempt's first write to each record comes to __tmdb_read_for_write or
// __tmdb_write. Both leave all unusual cases to tail calls, and so need no
// frame.

/// The shortcut of Path::Default, for an aligned access of 8 or 4 bytes: locks
/// the record and logs the old value. Returns whether the caller may now store.
[[gnu::always_inline]] static bool tryToSave(Thread &T, Word Address,
                                             size_t Size) {
  if (T.PathTaken != Path::Default || (Size != 8 && Size != 4) ||
      (Address & (Size - 1)) || T.Fast.UndoNext >= T.Fast.UndoLimit ||
      !Sticky::tryLockAtOnce(T, Address)) [[unlikely]]
    return false;
  Size == 8 ? pushOldValue(T.Fast, Address, 8)
            : pushOldValue(T.Fast, Address, 4);
  // If a writer has told this thread, its reads need checking. The slower way
  // does that, and finds the record locked already.
  return !sticky::isTold(T);
}

/// Logs a read of the bytes that the last undo entry saved, and returns them.
static Word readSaved(Thread &T) {
  const UndoEntry Saved = T.Fast.UndoNext[-1];
  pushRead(T.Fast, Saved.Where);
  return Saved.OldValue;
}

[[gnu::noinline]] static Word readForWriteSlowly(Word Address, size_t Size,
                                                 const Site *Source) {
  Thread &T = currentThread();
  assert(T.Depth && bytesInWord(Address, Size) == Size);
  if (T.PathTaken == Path::Waived && T.Fast.ReadNext < T.Fast.ReadLimit &&
      tryToSaveWaived(T, Address, Size))
    return readSaved(T);
  return readInGeneral(T, Address, Size, Source, true);
}

Word __tmdb_read_for_write(const void *Address, size_t Size, const Site *Site) {
  Thread &T = currentThread();
  if (T.Fast.ReadNext >= T.Fast.ReadLimit ||
      !tryToSave(T, addressOf(Address), Size)) [[unlikely]]
    return readForWriteSlowly(addressOf(Address), Size, Site);
  return readSaved(T);
}

[[gnu::noinline]] static void writeAnySize(Word To, Word Value, size_t Size,
                                           const Site *Source) {
  if (bytesInWord(To, Size) == Size)
    return writePiece(currentThread(), To, Value, Size, Source);
  writeRange(To, &Value, Size, Source);
}

void __tmdb_write(void *Address, Word Value, size_t Size, const Site *Site) {
  const Word To = addressOf(Address);
  if (!tryToSave(currentThread(), To, Size)) [[unlikely]]
    return writeAnySize(To, Value, Size, Site);
  stress::step();
  Size == 8 ? storeUnit<uint64_t>(To, Value) : storeUnit<uint32_t>(To, Value);
}

void __tmdb_copy(void *To, const void *From, size_t Size, uint32_t Mode,
                 const Site *Site) {
  const bool Overlap = addressOf(To) - addressOf(From) < Size ||
                       addressOf(From) - addressOf(To) < Size;
  if (Mode == CopyFromShared && !Overlap)
    return readRange(To, addressOf(From), Size, Site);
  // Each chunk is read whole before it is written, and the chunks go in the
  // order that reads overlapping bytes first.
  char Chunk[256];
  const bool Backwards = addressOf(To) - addressOf(From) < Size;
  for (size_t Done = 0; Done != Size;) {
    const size_t Length = std::min(sizeof(Chunk), Size - Done);
    const size_t Offset = Backwards ? Size - Done - Length : Done;
    if (Mode & CopyFromShared)
      readRange(Chunk, addressOf(From) + Offset, Length, Site);
    else
      memcpy(Chunk, static_cast<const char *>(From) + Offset, Length);
    if (Mode & CopyToShared)
      writeRange(addressOf(To) + Offset, Chunk, Length, Site);
    else
      memcpy(static_cast<char *>(To) + Offset, Chunk, Length);
    Done += Length;
  }
}

void __tmdb_fill(void *To, int Byte, size_t Size, const Site *Site) {
  Word Pattern;
  memset(&Pattern, Byte, sizeof(Pattern));
  writePieces(addressOf(To), Size, Site,
              [=](size_t, size_t) { return Pattern; });
}
