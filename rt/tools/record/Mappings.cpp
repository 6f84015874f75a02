// Follows mmap and mremap. It gives the program's mappings addresses that a
// replay can have too, away from the threads' stacks, and records the contents
// of mapped files.
#include "tools/record/Calls.h"
#include "tools/record/HeapSpans.h"

#include <sys/stat.h>

namespace tmdb::record {

/// No address is used twice until this whole range is used up, so it does not
/// matter in which order threads map and unmap.
constexpr uintptr_t MappingsBegin = HeapBegin + 2 * RegionSize;
constexpr size_t MappingsSize = size_t{8} << 40;
static Atomic<size_t> MappingsUsed;

/// Returns the address to pass to mmap as a hint, or 0 if the recording has
/// none here.
static long placeFor(size_t Size) {
  if (ThreadMode == Mode::Recording) {
    const size_t Span = (Size + 2 * PageSize) & -PageSize;
    // Relaxed: only a counter.
    const size_t Offset =
        (MappingsUsed.add(Span, Relaxed) - Span) % MappingsSize;
    write(Kind::Heap, {PlaceMapping, Offset / PageSize});
    return MappingsBegin + Offset;
  }
  if (!peekAtHeap(PlaceMapping))
    return 0;
  const uint64_t Page = await(Kind::Heap, PlaceMapping, "mmap").Fields[1];
  finish();
  return MappingsBegin + Page * PageSize;
}

/// Records or restores that part of a file. It goes through a second mapping,
/// since the program's may allow no access.
static void transferFile(int Descriptor, off_t Offset, size_t Size) {
  if (!Size)
    return;
  const bool Restores = ThreadMode == Mode::Replaying;
  const long View = sys::mmap(placeForPages(Size), Size,
                              Restores ? PROT_READ | PROT_WRITE : PROT_READ,
                              MAP_SHARED, Descriptor, Offset);
  if (View < 0 && Restores)
    diverge("cannot map %zu bytes, as it could in the recording", Size);
  if (View < 0)
    return addWarning("a mapped file could not be read");
  transfer(reinterpret_cast<void *>(View), Size);
  sys::munmap(View, Size);
}

/// How much of a mapping has a file's bytes behind it.
static long backedSize(const SystemCall &Made) {
  struct stat Status = {};
  sys::fstat(Made.integer(4), &Status);
  if (!S_ISREG(Status.st_mode) ||
      ((Made.integer(3) & MAP_SHARED) && (Made.integer(2) & PROT_WRITE)))
    addWarning("it mapped a device or a shared file, in which a replay sees no "
               "change but those made through that mapping");
  return std::clamp<long>(Status.st_size - Made.Words[5], 0, Made.size(1));
}

/// In place of the real file, a replay maps a file in memory with the contents
/// that the real one had at the time.
static long mapFile(const SystemCall &Made) {
  const long Address = Made.capture(Private);
  if (Address < 0)
    return Address;
  const size_t Size = Made.size(1);
  const size_t Backed = std::min<size_t>(
      Made.capture(Private, [&] { return backedSize(Made); }), Size);
  if (ThreadMode == Mode::Recording) {
    transferFile(Made.integer(4), Made.Words[5], Backed);
    return Address;
  }
  const int Copy = sys::memfd_create("tmdb", MFD_CLOEXEC);
  sys::ftruncate(Copy, (Size + PageSize - 1) & -PageSize);
  transferFile(Copy, 0, Backed);
  const long Mapped = sys::mmap(
      Made.Words[0], Size, Made.integer(2),
      Made.integer(3) & (MAP_TYPE | MAP_FIXED | MAP_NORESERVE | MAP_32BIT),
      Copy, 0);
  sys::close(Copy);
  if (Mapped < 0)
    diverge("cannot map %zu bytes, as it could in the recording", Size);
  return Mapped;
}

long followMap(const SystemCall &Made) {
  SystemCall Placed = Made;
  const int Flags = Made.integer(3);
  if (!Made.pointer(0) &&
      !(Flags & (MAP_FIXED | MAP_FIXED_NOREPLACE | MAP_32BIT)))
    Placed.Words[0] = placeFor(Made.size(1));
  if (!(Flags & MAP_ANONYMOUS))
    return mapFile(Placed);
  // Relaxed: it only changes a warning.
  if (Flags & MAP_SHARED)
    HasSharedMemory.store(true, Relaxed);
  return Placed.perform();
}

/// Whether a mapping can grow in place depends on other threads. So one that is
/// allowed to move always moves.
long followRemap(const SystemCall &Made) {
  const size_t Size = Made.size(2);
  if (Made.integer(3) != MREMAP_MAYMOVE || Size <= Made.size(1) ||
      Made.size(0) - MappingsBegin >= MappingsSize)
    return Made.perform();
  const long Room =
      sys::mmap(placeFor(Size), Size, PROT_NONE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (Room < 0)
    return Made.perform();
  SystemCall Placed = Made;
  Placed.Words[3] |= MREMAP_FIXED;
  Placed.Words[4] = Room;
  const long Address = Placed.perform();
  if (Address < 0)
    sys::munmap(Room, Size);
  return Address;
}

} // namespace tmdb::record
