// Captures the calls that examine or change the file system.
#include "tools/record/InputCalls.h"

#include <dirent.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>

namespace tmdb::record {

constexpr Captured FileCalls[] = {
    {Names("stat", "stat64", "lstat", "lstat64", "fstat", "fstat64"), Examine,
     Observes, fills<1, struct stat>},
    {Names("fstatat", "fstatat64"), Examine, Observes, fills<2, struct stat>},
    {"statx", Examine, Observes, fills<4, struct statx>},
    {Names("statfs", "statfs64", "fstatfs", "fstatfs64"), Examine, Private,
     fills<1, struct statfs>},
    {Names("statvfs", "statvfs64", "fstatvfs", "fstatvfs64"), Examine, Private,
     fills<1, struct statvfs>},
    {Names("access", "faccessat", "euidaccess", "eaccess"), Examine, Observes},
    {Names("readlink", "__readlink_chk"), Examine, Observes, fillsSome<1>},
    {Names("readlinkat", "__readlinkat_chk"), Examine, Observes, fillsSome<2>},
    {Names("dirfd", "telldir", "seekdir", "rewinddir"), List},
    {Names("chdir", "fchdir", "fsync", "fdatasync", "syncfs"), ChangeFiles,
     Interacts},
    {Names("unlink", "unlinkat", "remove", "shm_unlink", "rmdir", "rename",
           "renameat", "renameat2"),
     ChangeFiles, Interacts},
    {Names("mkdir", "mkdirat", "link", "linkat", "symlink", "symlinkat",
           "mkfifo", "mkfifoat", "mknod", "mknodat"),
     ChangeFiles, Interacts},
    {Names("truncate", "truncate64", "ftruncate", "ftruncate64", "fallocate",
           "fallocate64", "posix_fallocate", "posix_fallocate64"),
     ChangeFiles, Interacts},
    {Names("chmod", "fchmod", "fchmodat", "lchmod", "chown", "fchown", "lchown",
           "fchownat"),
     ChangeFiles, Interacts},
    {Names("utime", "utimes", "lutimes", "futimes", "futimens", "utimensat"),
     ChangeFiles, Interacts},
    {Names("setxattr", "lsetxattr", "fsetxattr", "removexattr", "lremovexattr",
           "fremovexattr"),
     ChangeFiles, Interacts},
};

/// For a function that returns a path in Buffer, or if that is null on the
/// heap, with at least that capacity.
static long capturePath(const Caught &Given, char *Buffer, size_t Capacity) {
  char *Path = nullptr;
  const size_t Size = capture(Examine, Given.Name, Interacts | Compound, [&] {
    Path = reinterpret_cast<char *>(Given());
    return static_cast<long>(Path ? strlen(Path) + 1 : 0);
  });
  if (!Size)
    return 0;
  if (Buffer) {
    transfer(Buffer, std::min(Size, Capacity));
    return reinterpret_cast<long>(Buffer);
  }
  void *Copy = malloc(std::max(Size, Capacity));
  if (Copy && Path)
    memcpy(Copy, Path, Size);
  free(Path);
  transfer(Copy, Size);
  return reinterpret_cast<long>(Copy);
}

static long getFolder(const Caught &Given) {
  return capturePath(Given, Given.pointer<char>(0), Given.size(1));
}

static long resolvePath(const Caught &Given) {
  char *Buffer = Given.pointer<char>(1);
  return capturePath(Given, Buffer, Buffer ? PATH_MAX : 0);
}

static long makeFolder(const Caught &Given) {
  char *Template = Given.pointer<char>(0);
  return capturePath(Given, Template, strlen(Template) + 1);
}

// In a replay, a DIR is just room for its latest entry.

static long openListing(const Caught &Given) {
  long Listing = 0;
  if (capture(List, Given.Name, Observes | Compound,
              [&] { return (Listing = Given()) ? 0L : -1L; }) ||
      mode() != Mode::Replaying)
    return Listing;
  const OwnCalls Own;
  return reinterpret_cast<long>(calloc(1, sizeof(dirent)));
}

static long readListing(const Caught &Given) {
  auto *Entry = Given.pointer<dirent>(0);
  const size_t Size = capture(List, Given.Name, Private, [&] {
    Entry = reinterpret_cast<dirent *>(Given());
    return static_cast<long>(
        Entry ? offsetof(dirent, d_name) + strlen(Entry->d_name) + 1 : 0);
  });
  transfer(Entry, std::min(Size, sizeof(dirent)));
  return Size ? reinterpret_cast<long>(Entry) : 0;
}

static long closeListing(const Caught &Given) {
  if (mode() == Mode::Replaying)
    free(Given.pointer(0));
  return Given.capture(Close, Compound);
}

constexpr Handled SpecialFileCalls[] = {
    {Names("getcwd", "__getcwd_chk"), getFolder},
    {Names("realpath", "__realpath_chk"), resolvePath},
    {"mkdtemp", makeFolder},
    {Names("opendir", "fdopendir"), openListing},
    {Names("readdir", "readdir64"), readListing},
    {"closedir", closeListing},
};

void hookFileSystem() {
  hookTable<FileCalls>();
  hookTable<SpecialFileCalls>();
}

} // namespace tmdb::record
