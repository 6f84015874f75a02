// The file is created at its full length, but sparse. It gets real pages in
// steps, as records are appended.
#include "tools/profile/Area.h"

#include "support/Options.h"
#include "support/Report.h"
#include "support/System.h"
#include "tools/common/BetweenTools.h"

#include <algorithm>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#include <utility>

namespace tmdb::profile {

static constexpr size_t Growth = size_t{256} << 10;

/// The file's length, and how many bytes at its start have pages.
static size_t Capacity, Reserved;
/// A forked child keeps its parent's area mapped until it has made its own, so
/// that it can report there if it fails to.
static char *ParentsArea;

/// Makes sure that the first Size bytes have pages. A store to a page that the
/// file system cannot supply would kill the program with SIGBUS, whereas
/// madvise just fails. Unlike fallocate, it needs neither a descriptor, which
/// the program may have closed, nor a path, which a sandbox may forbid.
static bool reserve(size_t Size) {
  if (Size <= Reserved)
    return true;
  const size_t More = (Size + Growth - 1) / Growth * Growth;
  if (More > Capacity ||
      madvise(AreaBegin + Reserved, More - Reserved, MADV_POPULATE_WRITE))
    return false;
  Reserved = More;
  return true;
}

static void *mapFile() {
  constexpr std::string_view Suffix = ".area";
  char Path[PATH_MAX];
  snprintf(Path, sizeof(Path), "%s/%d-XXXXXX.area", ProfileFolder, getpid());
  const int File = mkostemps(Path, Suffix.size(), O_CLOEXEC);
  if (File < 0)
    return MAP_FAILED;
  // The kernel would send the program SIGXFSZ for a file beyond this limit.
  rlimit Longest = {};
  getrlimit(RLIMIT_FSIZE, &Longest);
  Capacity = std::min<size_t>(area::MaxAreaSize, Longest.rlim_cur);
  Reserved = std::min(Growth, Capacity);
  void *Pages = MAP_FAILED;
  if (!ftruncate(File, Capacity) &&
      !(errno = posix_fallocate(File, 0, Reserved)))
    Pages = mmap(placeForPages(area::MaxAreaSize), area::MaxAreaSize,
                 PROT_READ | PROT_WRITE, MAP_SHARED, File, 0);
  close(File);
  return Pages;
}

void openArea() {
  if (AreaBegin)
    return;
  const OwnCalls Unrecorded;
  const ErrnoGuard Unchanged;
  void *Pages = mapFile();
  if (Pages == MAP_FAILED) {
    printLine("tmdb: warning: process %d is not profiled: cannot write to "
              "'%s': %m",
              getpid(), ProfileFolder);
    if (ParentsArea)
      reinterpret_cast<area::Header *>(ParentsArea)->HasLostChild = true;
    Capacity = Reserved = area::MaxAreaSize;
    Pages = mapPages(area::MaxAreaSize, "a profile");
  }
  unmapPages(std::exchange(ParentsArea, nullptr), area::MaxAreaSize);
  AreaBegin = static_cast<char *>(Pages);
  area::Header &Top = header();
  Top.Version = area::AreaVersion;
  Top.End = sizeof(Top);
  Top.ProcessId = getpid();
  Top.StartOnClock = microsecondsNow();
  Top.Start = now();
  Top.TicksPerSecond = cyclesPerSecond();
  spellAlgorithm(Top.Variant, sizeof(Top.Variant));
  // Release: `tmdb profile` may be reading the file already. If it sees the
  // magic, it must see the rest of the header too.
  threadFence(Release);
  memcpy(Top.Magic, area::Magic, sizeof(Top.Magic));
}

void abandonArea() {
  if (AreaBegin)
    ParentsArea = std::exchange(AreaBegin, nullptr);
}

/// Each record is padded to the end of a cache line, so that records which
/// different threads write never share one.
static Ref allocate(area::Kind Is, size_t Size, const void *Contents,
                    size_t ContentsSize) {
  const OwnCalls Unrecorded;
  area::Header &Top = header();
  const Ref Start = Top.End;
  const size_t End =
      (Start + Size + abi::CacheLineSize - 1) & ~(abi::CacheLineSize - 1);
  if (!reserve(End)) {
    Top.IsFull = true;
    return 0;
  }
  memcpy(AreaBegin + Start + sizeof(area::Record), Contents, ContentsSize);
  at<area::Record>(Start) = {Is, static_cast<uint32_t>(End - Start)};
  // Release: if `tmdb profile` sees the new end, it sees the whole record.
  atomically(Top.End).store(End, Release);
  return Start;
}

Ref append(const area::Record &Start, size_t StartSize, size_t Size) {
  return allocate(Start.Is, Size, &Start + 1, StartSize - sizeof(Start));
}

Ref appendText(std::string_view Text) {
  if (Text.empty())
    return 0;
  const Ref Start =
      allocate(area::Kind::Filler, sizeof(area::Record) + Text.size() + 1,
               Text.data(), Text.size());
  return Start ? Start + sizeof(area::Record) : 0;
}

} // namespace tmdb::profile
