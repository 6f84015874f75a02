// Memory from the system.
#include "support/System.h"

#include "support/Report.h"

#include <sys/mman.h>

namespace tmdb {

void *tryGrowPages(void *Pages, size_t OldSize, size_t NewSize) {
  const ErrnoGuard Guard;
  void *Grown = Pages ? mremap(Pages, OldSize, NewSize, MREMAP_MAYMOVE)
                      : mmap(nullptr, NewSize, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return Grown == MAP_FAILED ? nullptr : Grown;
}

void *mapPages(size_t Size, const char *What) {
  void *Pages = tryGrowPages(nullptr, 0, Size);
  if (!Pages)
    fatal("out of memory: cannot get %zu bytes for %s", Size, What);
  return Pages;
}

void unmapPages(void *Pages, size_t Size) {
  if (Pages)
    munmap(Pages, Size);
}

} // namespace tmdb
