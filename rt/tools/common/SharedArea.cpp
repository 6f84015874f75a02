// A process claims an area with flock. The mapping keeps the file open, so the
// lock lasts as long as the mapping, although the descriptor is closed.
#include "tools/common/SharedArea.h"

#include "support/Report.h"
#include "support/System.h"

#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace tmdb {

void *claimSharedArea(const char *Path, const char (&Magic)[8],
                      uint32_t Version, size_t LeastSize) {
  const int File = open(Path, O_RDWR | O_CLOEXEC);
  struct stat Status = {};
  if (File < 0 || fstat(File, &Status))
    usageError("TMDB_OPTIONS: cannot open '%s': %m", Path);
  if (flock(File, LOCK_EX | LOCK_NB)) {
    close(File);
    return nullptr;
  }
  const size_t Size = Status.st_size;
  auto *Area = static_cast<char *>(mmap(
      placeForPages(Size), Size, PROT_READ | PROT_WRITE, MAP_SHARED, File, 0));
  close(File);
  if (Area == MAP_FAILED || Size < LeastSize ||
      memcmp(Area, Magic, sizeof(Magic)) != 0 ||
      memcmp(Area + sizeof(Magic), &Version, sizeof(Version)) != 0)
    usageError("'%s' was not made for this version of tmdb's runtime; use the "
               "tools that came with it",
               Path);
  // Leave the area out of core files, since it may be large and is of no use
  // there.
  madvise(Area, Size, MADV_DONTDUMP);
  return Area;
}

} // namespace tmdb
