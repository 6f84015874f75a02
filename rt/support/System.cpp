// Memory and time from the system.
#include "support/System.h"

#include "support/Report.h"

#include <sys/mman.h>

namespace tmdb {

/// The address for the next mapping after keepPagesApart, and 0 before. No
/// address is used twice.
static constinit Atomic<uintptr_t> NextApart = {};

// Relaxed, in both functions: the variable only hands out distinct addresses.
void keepPagesApart() { NextApart.store(uintptr_t{0x3000} << 32, Relaxed); }

void *placeForPages(size_t Size) {
  const size_t Span = (Size + LargestPageSize - 1) & -LargestPageSize;
  return NextApart.load(Relaxed)
             ? reinterpret_cast<void *>(NextApart.add(Span, Relaxed) - Span)
             : nullptr;
}

void *tryGrowPages(void *Pages, size_t OldSize, size_t NewSize) {
  const OwnCalls Unseen;
  void *Place = placeForPages(NewSize);
  if (Place || !Pages)
    Place = mmap(Place, NewSize, PROT_READ | PROT_WRITE,
                 MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (Place == MAP_FAILED)
    return nullptr;
  return Pages ? kernel::movePages(Pages, OldSize, NewSize, Place) : Place;
}

void *mapPages(size_t Size, const char *What) {
  void *Pages = tryGrowPages(nullptr, 0, Size);
  if (!Pages)
    fatal("out of memory: cannot get %zu bytes for %s", Size, What);
  return Pages;
}

void unmapPages(void *Pages, size_t Size) {
  const OwnCalls Unseen;
  if (Pages)
    munmap(Pages, Size);
}

uint64_t microsecondsNow() {
  const OwnCalls Unseen;
  timespec Now;
  clock_gettime(CLOCK_MONOTONIC, &Now);
  return Now.tv_sec * uint64_t{1'000'000} + Now.tv_nsec / 1000;
}

} // namespace tmdb
