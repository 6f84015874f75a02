// Gives the program's mappings addresses that a replay can have too, away from
// the stacks and arenas that glibc maps unseen. Captures mapped files.
#include "platform/SystemCalls.h"
#include "tools/record/HeapSpans.h"
#include "tools/record/InputCalls.h"

#include <sys/mman.h>
#include <sys/stat.h>

namespace tmdb::record {

/// Places are not used again until all this is used up, so it does not matter
/// in which order threads map and unmap.
constexpr uintptr_t MappingsBegin = HeapBegin + 2 * RegionSize;
constexpr size_t MappingsSize = size_t{8} << 40;
static Atomic<size_t> MappingsUsed;

/// A hint for mmap.
static long placeFor(size_t Size) {
  if (mode() == Mode::Recording) {
    const size_t Span = (Size + 2 * PageSize) & -PageSize;
    // Relaxed: only a counter.
    const size_t Offset =
        (MappingsUsed.add(Span, Relaxed) - Span) % MappingsSize;
    write(Kind::Heap, {PlaceMapping, Offset / PageSize});
    return MappingsBegin + Offset;
  }
  if (mode() != Mode::Replaying || !peekAtHeap(PlaceMapping))
    return 0;
  const uint64_t Page = await(Kind::Heap, PlaceMapping, "mmap").Fields[1];
  finish();
  return MappingsBegin + Page * PageSize;
}

/// How much of a mapping has a regular file's bytes behind it.
static long backedSize(int Descriptor, off_t Offset, size_t Size) {
  struct stat Status = {};
  if (sys::fstat(Descriptor, &Status) || !S_ISREG(Status.st_mode) ||
      Status.st_size < Offset)
    return 0;
  return std::min<size_t>(Size, Status.st_size - Offset);
}

/// A replay gets private memory with what the file held when it was mapped.
static long mapFile(Caught Given) {
  const size_t Size = Given.size(1);
  const int Protection = Given.integer(2);
  long Address = -1;
  const long Backed = capture(MapFile, Given.Name, Observes, [&] {
    Address = Given();
    if (Address == -1 || !(Protection & (PROT_READ | PROT_WRITE)))
      return Address == -1 ? -1L : 0L;
    return backedSize(Given.integer(4), Given.Words[5], Size);
  });
  if (Backed < 0)
    return -1;
  if (mode() == Mode::Replaying) {
    Address = sys::mmap(Given.Words[0], Size, PROT_READ | PROT_WRITE,
                        (Given.integer(3) & MAP_FIXED) | MAP_PRIVATE |
                            MAP_ANONYMOUS | MAP_NORESERVE,
                        -1, 0);
    if (Address < 0)
      diverge("cannot map %zu bytes, as it could in the recording", Size);
  }
  transfer(reinterpret_cast<void *>(Address), std::min<size_t>(Backed, Size));
  if (mode() == Mode::Replaying)
    sys::mprotect(Address, Size, Protection);
  return Address;
}

static long map(const Caught &Given) {
  Caught Placed = Given;
  const int Flags = Given.integer(3);
  if (!Given.pointer(0) &&
      !(Flags & (MAP_FIXED | MAP_FIXED_NOREPLACE | MAP_32BIT)))
    Placed.Words[0] = placeFor(Given.size(1));
  return Flags & MAP_ANONYMOUS ? Placed() : mapFile(Placed);
}

/// Whether a mapping could grow in place depends on other threads, so one that
/// may move always does.
static long remap(const Caught &Given) {
  const size_t Size = Given.size(2);
  if (Given.integer(3) != MREMAP_MAYMOVE || Size <= Given.size(1) ||
      Given.size(0) - MappingsBegin >= MappingsSize)
    return Given();
  const long Room =
      sys::mmap(placeFor(Size), Size, PROT_NONE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (Room < 0)
    return Given();
  Caught Placed = Given;
  Placed.Words[3] |= MREMAP_FIXED;
  Placed.Words[4] = Room;
  const long Address = Placed();
  if (Address == -1)
    sys::munmap(Room, Size);
  return Address;
}

constexpr Handled MappingCalls[] = {
    {Names("mmap", "mmap64"), map},
    {"mremap", remap},
};

void hookMappings() { hookTable<MappingCalls>(); }

} // namespace tmdb::record
