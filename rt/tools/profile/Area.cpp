// Creates the file, and gives it room as records come.
#include "tools/profile/Area.h"

#include "support/Options.h"
#include "support/Report.h"
#include "support/System.h"
#include "tools/common/Neighbours.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

namespace tmdb::profile {

static constexpr size_t Growth = size_t{256} << 10;

/// Empty if the area is plain memory.
static char Path[PATH_MAX];
static size_t Reserved;

/// A store to a page that the file system cannot supply would kill the program.
/// The file is opened each time, since the program may close any descriptor.
static bool reserve(size_t Size) {
  if (Size > area::MaxAreaSize)
    return false;
  if (Size <= Reserved || !*Path)
    return true;
  const size_t More = (Size + Growth - 1) / Growth * Growth;
  const int File = open(Path, O_RDWR | O_CLOEXEC);
  if (File >= 0 && !posix_fallocate(File, Reserved, More - Reserved))
    Reserved = More;
  if (File >= 0)
    close(File);
  return Size <= Reserved;
}

static void *mapFile() {
  constexpr std::string_view Suffix = ".area";
  snprintf(Path, sizeof(Path), "%s/%d-XXXXXX.area", ProfileFolder, getpid());
  const int File = mkostemps(Path, Suffix.size(), O_CLOEXEC);
  if (File < 0)
    return MAP_FAILED;
  void *Pages = reserve(Growth)
                    ? mmap(placeForPages(area::MaxAreaSize), area::MaxAreaSize,
                           PROT_READ | PROT_WRITE, MAP_SHARED, File, 0)
                    : MAP_FAILED;
  close(File);
  return Pages;
}

void openArea() {
  if (AreaBegin)
    return;
  const OwnCalls Unrecorded;
  Reserved = 0;
  void *Pages = mapFile();
  if (Pages == MAP_FAILED) {
    printLine("tmdb: warning: process %d is not profiled: cannot write to "
              "'%s': %m",
              getpid(), ProfileFolder);
    *Path = '\0';
    Pages = mapPages(area::MaxAreaSize, "a profile");
  }
  AreaBegin = static_cast<char *>(Pages);
  area::Header &Top = header();
  Top.Version = area::AreaVersion;
  Top.End = sizeof(Top);
  Top.ProcessId = getpid();
  Top.Start = now();
  spellAlgorithm(Top.Variant, sizeof(Top.Variant));
  // Release: the tool, which may be looking, finds the header whole.
  threadFence(Release);
  memcpy(Top.Magic, area::Magic, sizeof(Top.Magic));
}

void abandonArea() {
  unmapPages(AreaBegin, area::MaxAreaSize);
  AreaBegin = nullptr;
}

/// Records that different threads write share no cache line.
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
  // Release: as above, for the record.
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
