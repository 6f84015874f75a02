// The write buffer has an entry for each word, with a mask of the bytes
// written. A nested block that may cancel adds new entries rather than change
// older ones.
#include "core/logs/WriteBuffer.h"

#include "core/logs/Compaction.h"
#include "core/logs/HashedLog.h"
#include "core/state/Transaction.h"
#include "platform/Glibc.h"
#include "support/Sanitizers.h"
#include "support/Stress.h"

#include <errno.h>

namespace tmdb {

static unsigned shiftOf(Word Address) { return 8 * (Address % sizeof(Word)); }

static BufferedWrite *findWord(const Thread &T, Word Address) {
  return findEntry(T.Buffered, Address / sizeof(Word),
                   [](const BufferedWrite &) { return true; });
}

Overlay findBuffered(const Thread &T, Word Address, size_t Size) {
  const BufferedWrite *Write = findWord(T, Address);
  if (!Write)
    return {};
  const Word Mask = Write->Mask >> shiftOf(Address) & bitsOf(Size);
  return {Write->Value >> shiftOf(Address) & Mask, Mask};
}

template <typename Entry, typename Predicate>
static void removeIf(Thread &T, HashedLog<Entry> &Table, size_t Scope::*Mark,
                     Predicate Removes) {
  const size_t Size = Table.Entries.Size;
  truncate(Table, 0);
  Compactor Log(Table.Entries.Storage.Begin, 0,
                [&](const Entry &Each, size_t) { return !Removes(Each); });
  for (Scope &Each : entries(T.Nested))
    Each.*Mark = Log.move(Each.*Mark);
  Table.Entries.Size = Log.move(Size);
  for (uint32_t Index = 0; Index != Table.Entries.Size; ++Index)
    link(Table, Index);
}

/// Removes each entry that a later entry for the same word replaces, unless an
/// open scope's mark lies between the two. Such pairs are left by nested blocks
/// that have ended, and no cancel can bring the earlier entry back.
[[gnu::cold]] static void dropHiddenWrites(Thread &T) {
  Log<BufferedWrite> &Writes = T.Buffered.Entries;
  std::span<const Scope> Later = entries(T.Nested);
  for (size_t I = 0, Mark = 0; I != Writes.Size; ++I) {
    for (; !Later.empty() && Later[0].BufferMark <= I; Later = Later.subspan(1))
      Mark = Later[0].BufferMark;
    uint32_t Link = Writes[I].Older;
    while (Link > Mark && Writes[Link - 1].Key != Writes[I].Key)
      Link = Writes[Link - 1].Older;
    if (Link > Mark)
      Writes[Link - 1].Mask = 0;
  }
  removeIf(T, T.Buffered, &Scope::BufferMark,
           [](const BufferedWrite &Write) { return !Write.Mask; });
  // The result is ignored: if the log is still full, the insertion that follows
  // reports the lack of memory.
  ensureHalfIsFree(Writes.Storage, Writes.Size);
}

void buffer(Thread &T, Word Address, Word Value, size_t Size,
            const Site *Source) {
  const Word Mask = bitsOf(Size) << shiftOf(Address);
  BufferedWrite *Old = findWord(T, Address);
  BufferedWrite New = Old ? *Old : BufferedWrite{.Key = Address / sizeof(Word)};
  New.Value = (New.Value & ~Mask) | (Value << shiftOf(Address) & Mask);
  New.Mask |= Mask;
  New.Source = Source;
  // An entry from before the innermost scope must survive its cancel.
  if (Old && Old >= &T.Buffered.Entries[innermostScope(T).BufferMark]) {
    *Old = New;
    return;
  }
  if (Old && T.Buffered.Entries.Size == capacity(T.Buffered.Entries.Storage) &&
      !keepsWholeLogs(T)) [[unlikely]]
    dropHiddenWrites(T);
  insert(T, T.Buffered, New, "a transaction's write buffer");
}

/// The lowest run of bytes in Mask.
static Access firstRun(const BufferedWrite &Write, Word Mask) {
  const int Start = std::countr_zero(Mask);
  return makeAccess(Write.Key * sizeof(Word) + Start / 8,
                    std::countr_one(Mask >> Start) / 8);
}

Access firstAccessOf(const BufferedWrite &Write) {
  return firstRun(Write, Write.Mask);
}

void writeBack(Thread &T) {
  for (const BufferedWrite &Write : entries(T.Buffered.Entries))
    for (Word Mask = Write.Mask; Mask;) {
      const Access Run = firstRun(Write, Mask);
      const unsigned Shift = shiftOf(accessAddress(Run));
      stress::step();
      storeBytes(accessAddress(Run), Write.Value >> Shift, accessSize(Run));
      Mask &= ~(bitsOf(accessSize(Run)) << Shift);
    }
}

void discardBuffered(Thread &T, const Scope &Target) {
  truncate(T.Buffered, Target.BufferMark);
  truncate(T.NewMemory, Target.NewMemoryMark);
  if (!T.NewMemory.Entries.Size)
    T.NewMemoryLevels = 0;
}

void discardBuffered(Thread &T, bool (*IsDead)(Word Address)) {
  removeIf(T, T.Buffered, &Scope::BufferMark, [=](const BufferedWrite &Write) {
    return IsDead(accessAddress(firstAccessOf(Write)));
  });
  removeIf(T, T.NewMemory, &Scope::NewMemoryMark,
           [=](const Allocation &Object) { return IsDead(Object.Begin); });
}

// To find the allocation that holds an address, the address space is cut into
// cells. Each *level* has cells 16 times as large as the level before. An
// allocation uses the first level whose cells are at least as large as itself,
// and is entered under the one or two cells that it touches there.

static unsigned cellBits(unsigned Level) { return 8 + 4 * Level; }

static Word cellKey(Word Address, unsigned Level) {
  return Address >> cellBits(Level) | Word{Level} << 56;
}

void addNewMemory(Thread &T, Word Address, size_t Size) {
  if (!Size)
    return;
  unsigned Level = 0;
  while ((Size - 1) >> cellBits(Level))
    ++Level;
  T.NewMemoryLevels |= 1U << Level;
  for (Word Key = cellKey(Address, Level);
       Key <= cellKey(Address + Size - 1, Level); ++Key)
    insert(T, T.NewMemory, {.Key = Key, .Begin = Address, .Size = Size},
           "a transaction's allocations");
}

static bool isNewMemory(Thread &T, Word Address) {
  for (uint32_t Levels = T.NewMemoryLevels; Levels; Levels &= Levels - 1)
    if (findEntry(T.NewMemory, cellKey(Address, std::countr_zero(Levels)),
                  [=](const Allocation &Object) {
                    return Address - Object.Begin < Object.Size;
                  }))
      return true;
  return false;
}

bool isOnOwnStack(Word Address) {
  return glibc::isInStackAbove(addressOf(__builtin_frame_address(0)),
                               Address) ||
         isInFakeFrameBelow(Address, ~Word{0});
}

bool isPrivate(Thread &T, Word Address) {
  const Word Top = T.Outermost.Resume.StackPointer;
  return (Address >= addressOf(__builtin_frame_address(0)) && Address < Top) ||
         isNewMemory(T, Address) || Address - addressOf(&errno) < sizeof(int) ||
         isInFakeFrameBelow(Address, Top);
}

} // namespace tmdb
