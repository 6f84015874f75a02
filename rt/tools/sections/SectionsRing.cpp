// Threads append under one mutex, and publish only whole records. So even if
// the program crashes, every record that tmunit finds in the ring is complete.
#include "tools/sections/SectionsRing.h"

#include "core/Seam.h"
#include "support/HashTable.h"
#include "support/Mutex.h"
#include "support/System.h"
#include "tools/common/SharedArea.h"

#include <algorithm>
#include <array>
#include <bit>
#include <stdio.h>

namespace tmdb::sections {

using namespace abi::sections;

static Area *Shared;
/// Guards Places, IsAbandoned, and the ring with its counts.
static constinit Mutex RingMutex;
/// The number of each place whose text has been sent.
static constinit HashTable<uint32_t> Places;
/// tmunit has stopped reading or has died, so records are dropped.
static bool IsAbandoned;

bool openRing(const char *Path) {
  Shared = static_cast<Area *>(
      claimSharedArea(Path, Magic, AreaVersion, sizeof(Area)));
  // Relaxed: claimSharedArea has locked the area's file, so no other process
  // can be here at the same time.
  return Shared && !atomically(Shared->IsClaimed).exchange(1, Relaxed);
}

/// Waits until the ring has room. Returns false if tmunit has stopped or died.
static bool awaitRoom(size_t Words) {
  // Acquire: tmunit must have read the words before they are overwritten.
  while (!IsAbandoned &&
         Shared->Written + Words >
             atomically(Shared->Taken).load(Acquire) + RingWords) {
    kernel::nap(200);
    // Relaxed: the flag guards no data.
    IsAbandoned = atomically(Shared->IsClosed).load(Relaxed) ||
                  kernel::hasProcessGone(Shared->ToolProcess);
  }
  return !IsAbandoned;
}

static void append(RecordKind Kind, uint32_t Place,
                   std::span<const uint64_t> Body) {
  if (!awaitRoom(HeadWords + Body.size()))
    return;
  const RecordHead Head = {.Kind = Kind,
                           .Words = static_cast<uint32_t>(Body.size()),
                           .Thread = threadNumber(),
                           .Place = Place};
  uint64_t Next = Shared->Written;
  for (const uint64_t Each :
       std::bit_cast<std::array<uint64_t, HeadWords>>(Head))
    Shared->Ring[Next++ % RingWords] = Each;
  for (const uint64_t Each : Body)
    Shared->Ring[Next++ % RingWords] = Each;
  // Release: when tmunit sees the new count, it also sees the words.
  atomically(Shared->Written).store(Next, Release);
}

static uint32_t placeFor(RecordKind Kind, uint64_t Key, const char *Name,
                         const char *File, uint32_t Line) {
  // The key is an address. After a library is unloaded, another may have a
  // different place at that address, so the line is mixed in.
  Key = extendHash(Key, Line);
  const MutexGuard Guard(RingMutex);
  if (const uint32_t *Known = Places.find(Key))
    return *Known;
  const uint32_t Number = Places.size();
  Places[Key] = Number;

  // Static, since the thread's stack may be small.
  static uint64_t Words[1024];
  std::ranges::fill(Words, 0);
  auto *Text = reinterpret_cast<char *>(Words);
  size_t Size = snprintf(Text, sizeof(Words), "%.2000s", Name) + 1;
  if (*File)
    Size +=
        snprintf(Text + Size, sizeof(Words) - Size, "%.4096s:%u", File, Line);
  append(Kind, Number, {Words, Size / sizeof(uint64_t) + 1});
  return Number;
}

uint32_t placeOfLock(const abi::Site *Where) {
  if (!Where)
    return placeFor(RecordKind::LockPlace, 0, "", "", 0);
  return placeFor(RecordKind::LockPlace, std::bit_cast<uintptr_t>(Where),
                  Where->Function.get(), Where->File.get(), Where->Line);
}

uint32_t placeOfBlock(const abi::Block &Source, uintptr_t Caller) {
  if (Source.Flags & abi::BlockFromItm) {
    char Name[32];
    snprintf(Name, sizeof(Name), "code at %#lx", Caller);
    return placeFor(RecordKind::BlockPlace, Caller, Name, "", 0);
  }
  const char *Name = Source.Name.get();
  return placeFor(RecordKind::BlockPlace, std::bit_cast<uintptr_t>(&Source),
                  *Name ? Name : Source.Function.get(), Source.File.get(),
                  Source.Line);
}

void sendAccesses(uint32_t Place, std::span<const uint64_t> Accesses,
                  bool EndsSection) {
  const MutexGuard Guard(RingMutex);
  const size_t Count = Accesses.size();
  for (; Accesses.size() > MostRecordWords;
       Accesses = Accesses.subspan(MostRecordWords))
    append(RecordKind::Part, Place, Accesses.first(MostRecordWords));
  append(EndsSection ? RecordKind::Last : RecordKind::Part, Place, Accesses);
  Shared->Accesses += Count;
  Shared->Sections += EndsSection;
}

// Both are relaxed, because tmunit reads these fields only after the program
// has ended.

void reportProbes() { atomically(Shared->HasProbes).store(1, Relaxed); }

void reportUnseenBlock() { atomically(Shared->UnseenBlocks).add(1, Relaxed); }

} // namespace tmdb::sections
