// While an attempt runs, the search notes only which of its accesses last wrote
// to the searched bytes. If the attempt commits, the old and new values come
// from its logs.
#include "tools/record/LastWrite.h"

#include "support/Vector.h"
#include "tools/record/Internal.h"

#include <algorithm>
#include <ranges>

namespace tmdb::record::search {

using log::LastWrite;

/// The searched bytes, and the whole words that hold them.
static Word Begin, End, FirstWord;
static size_t WordCount;

/// The number of the running attempt's last access that wrote to the searched
/// bytes, or 0.
static thread_local uint64_t LatestAccess;
/// LatestAccess as it was at the start of each open nested block that can be
/// cancelled.
static thread_local Vector<uint64_t> AtScopes;

/// An attempt that runs alone may write with no barrier and no log. So the
/// searched words are copied at its start and its end, if they are mapped then.
static Word *AtStart, *AtEnd;
static bool ExistedAtStart;

static bool overlaps(Word Address, size_t Size) {
  return Size && Address < End && Begin < Address + Size;
}

static bool copyWords(Word *Into) {
  return kernel::readSafely(Into, FirstWord, WordCount * sizeof(Word));
}

/// Finds or adds the change of the word at that address, or returns null if
/// there is no room. A new change has the word's current value as both Old and
/// New.
static LastWrite::Change *changeAt(LastWrite &In, Word Address) {
  Address -= Address % sizeof(Word);
  for (LastWrite::Change &Each : std::span(In.Changes, In.ChangeCount))
    if (Each.Address == Address)
      return &Each;
  if (In.ChangeCount == std::size(In.Changes)) {
    In.HasMoreChanges = true;
    return nullptr;
  }
  const Word Value = loadBytes(Address, sizeof(Word));
  return &(In.Changes[In.ChangeCount++] = {Address, Value, Value});
}

static void addLogged(const Thread &T, LastWrite &Into) {
  for (const UndoEntry &Entry : undoLog(T) | std::views::reverse) {
    const Word Address = accessAddress(Entry.Where);
    const size_t Size = accessSize(Entry.Where);
    if (auto *Found =
            overlaps(Address, Size) ? changeAt(Into, Address) : nullptr)
      storeBytes(addressOf(&Found->Old) + Address % sizeof(Word),
                 Entry.OldValue, Size);
  }
  for (const BufferedWrite &Write : entries(T.Buffered.Entries)) {
    const Word Address = Write.Key * sizeof(Word);
    const Word From = std::max(Address, Begin);
    const Word To = std::min(Address + sizeof(Word), End);
    if (From >= To || !(Write.Mask >> (From - Address) * 8 & bitsOf(To - From)))
      continue;
    if (auto *Found = changeAt(Into, Address))
      Found->New = (Found->New & ~Write.Mask) | (Write.Value & Write.Mask);
  }
}

static void addDifferences(LastWrite &Into) {
  if (!ExistedAtStart || !copyWords(AtEnd))
    return;
  // The first and the last word may hold other variables too.
  const auto *Old = reinterpret_cast<const char *>(AtStart);
  const auto *New = reinterpret_cast<const char *>(AtEnd);
  for (size_t At = Begin - FirstWord;
       At != End - FirstWord && !Into.HasMoreChanges; ++At)
    if (auto *Found =
            Old[At] != New[At] ? changeAt(Into, FirstWord + At) : nullptr)
      Found->Old = AtStart[At / sizeof(Word)];
}

/// Adds the searched words in memory that the attempt allocated. Compiled code
/// writes to such memory with no barriers, so the logs lack them.
static void addAllocated(const Thread &T, LastWrite &Into) {
  for (const Action &Each :
       entries(T.Actions).subspan(T.Outermost.ActionMark)) {
    const Resource *Kind = acquiredBy(Each);
    const Word Object = addressOf(Each.Object);
    const size_t Size = resourceDetail(Each) << 8 >> 8;
    if (!Kind || !Kind->HasSizeInDetail || !overlaps(Object, Size))
      continue;
    Into.IsAllocation = true;
    for (Word At = std::max(Object, FirstWord);
         At < std::min(Object + Size, End) && changeAt(Into, At);)
      At += sizeof(Word);
  }
}

void attemptStarted(const Thread &T) {
  LatestAccess = 0;
  if (isSerial(T))
    ExistedAtStart = copyWords(AtStart);
}

void beforeWrite(Access Where) {
  if (overlaps(accessAddress(Where), accessSize(Where)))
    LatestAccess = OwnProgress.Accesses;
}

void beforeCommit(const Thread &T) {
  LastWrite New = {.Thread = T.Number,
                   .Retries = T.Retries,
                   .Transaction = T.Begun - 1,
                   .Access = LatestAccess ? LatestAccess : log::AtCommit};
  isSerial(T) ? addDifferences(New) : addLogged(T, New);
  addAllocated(T, New);
  if (LatestAccess || New.ChangeCount)
    header().Search.Found = New;
}

static void blockEntered(const Thread &T, const Block &Source, Body,
                         const Checkpoint *) {
  if (T.Depth == 1 || !mayCancel(Source))
    return;
  AtScopes.truncate(T.Nested.Size - 1);
  AtScopes.push(LatestAccess);
}

static void beforeNestedCancel(const Thread &T, const Scope &Target) {
  LatestAccess = AtScopes[&Target - &T.Nested[0]];
}

void start(Tool Self) {
  Begin = header().Search.Address;
  End = Begin + header().Search.Size;
  FirstWord = Begin - Begin % sizeof(Word);
  WordCount = (End - FirstWord + sizeof(Word) - 1) / sizeof(Word);
  AtStart = static_cast<Word *>(
      mapPages(2 * WordCount * sizeof(Word), "the search for a write"));
  AtEnd = AtStart + WordCount;
  Self.on(events::BlockEntered, blockEntered);
  Self.on(events::BeforeNestedCancel, beforeNestedCancel);
}

} // namespace tmdb::record::search
