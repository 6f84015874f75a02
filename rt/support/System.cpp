// Memory from the system.
#include "support/System.h"

#include "support/Report.h"

#include <sys/mman.h>

namespace tmdb {

static void *checked(void *Pages, size_t Size, const char *What) {
  if (Pages == MAP_FAILED)
    fatal("out of memory: cannot get %zu bytes for %s", Size, What);
  return Pages;
}

void *mapPages(size_t Size, const char *What) {
  return checked(mmap(nullptr, Size, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
                 Size, What);
}

void *growPages(void *Pages, size_t OldSize, size_t NewSize, const char *What) {
  if (!Pages)
    return mapPages(NewSize, What);
  return checked(mremap(Pages, OldSize, NewSize, MREMAP_MAYMOVE), NewSize,
                 What);
}

void unmapPages(void *Pages, size_t Size) {
  if (Pages)
    munmap(Pages, Size);
}

} // namespace tmdb
