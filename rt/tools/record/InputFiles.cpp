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
    {"stat", Examine, Observes, fills<1, struct stat>},
    {"stat64", Examine, Observes, fills<1, struct stat>},
    {"lstat", Examine, Observes, fills<1, struct stat>},
    {"lstat64", Examine, Observes, fills<1, struct stat>},
    {"fstat", Examine, Observes, fills<1, struct stat>},
    {"fstat64", Examine, Observes, fills<1, struct stat>},
    {"fstatat", Examine, Observes, fills<2, struct stat>},
    {"fstatat64", Examine, Observes, fills<2, struct stat>},
    {"statx", Examine, Observes, fills<4, struct statx>},
    {"statfs", Examine, Private, fills<1, struct statfs>},
    {"statfs64", Examine, Private, fills<1, struct statfs>},
    {"fstatfs", Examine, Private, fills<1, struct statfs>},
    {"fstatfs64", Examine, Private, fills<1, struct statfs>},
    {"statvfs", Examine, Private, fills<1, struct statvfs>},
    {"statvfs64", Examine, Private, fills<1, struct statvfs>},
    {"fstatvfs", Examine, Private, fills<1, struct statvfs>},
    {"fstatvfs64", Examine, Private, fills<1, struct statvfs>},
    {"access", Examine, Observes},
    {"faccessat", Examine, Observes},
    {"euidaccess", Examine, Observes},
    {"eaccess", Examine, Observes},
    {"readlink", Examine, Observes, fillsSome<1>},
    {"__readlink_chk", Examine, Observes, fillsSome<1>},
    {"readlinkat", Examine, Observes, fillsSome<2>},
    {"__readlinkat_chk", Examine, Observes, fillsSome<2>},
    {"dirfd", List},
    {"telldir", List},
    {"seekdir", List},
    {"rewinddir", List},
};

constexpr const char *ChangeNames[] = {
    "chdir",       "fchdir",          "unlink",
    "unlinkat",    "remove",          "shm_unlink",
    "rename",      "renameat",        "renameat2",
    "mkdir",       "mkdirat",         "rmdir",
    "link",        "linkat",          "symlink",
    "symlinkat",   "mkfifo",          "mkfifoat",
    "mknod",       "mknodat",         "truncate",
    "truncate64",  "ftruncate",       "ftruncate64",
    "fallocate",   "posix_fallocate", "posix_fallocate64",
    "fallocate64", "fsync",           "fdatasync",
    "syncfs",      "chmod",           "fchmod",
    "fchmodat",    "lchmod",          "chown",
    "fchown",      "lchown",          "fchownat",
    "utime",       "utimes",          "lutimes",
    "futimes",     "futimens",        "utimensat",
    "setxattr",    "lsetxattr",       "fsetxattr",
    "removexattr", "lremovexattr",    "fremovexattr"};

constexpr auto Changes = []<size_t... Rows>(std::index_sequence<Rows...>) {
  return std::array{Captured{ChangeNames[Rows], ChangeFiles, Interacts}...};
}(std::make_index_sequence<std::size(ChangeNames)>());

/// For a function that returns a path in Buffer, or if that is null on the
/// heap, with at least that capacity.
static long capturePath(const char *Name, char *Buffer, size_t Capacity,
                        FunctionRef<long()> Real) {
  char *Path = nullptr;
  const size_t Size = capture(Examine, Name, Interacts | Compound, [&] {
    Path = reinterpret_cast<char *>(Real());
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

static long getFolder(const char *Name, const Arguments &Given, void *Real) {
  return capturePath(Name, Given.pointer<char>(0), Given.size(1),
                     [&] { return Given.passTo(Real); });
}

static long resolvePath(const char *Name, const Arguments &Given, void *Real) {
  char *Buffer = Given.pointer<char>(1);
  return capturePath(Name, Buffer, Buffer ? PATH_MAX : 0,
                     [&] { return Given.passTo(Real); });
}

static long makeFolder(const char *Name, const Arguments &Given, void *Real) {
  char *Template = Given.pointer<char>(0);
  return capturePath(Name, Template, strlen(Template) + 1,
                     [&] { return Given.passTo(Real); });
}

// In a replay, a DIR is just room for its latest entry.

static long openListing(const char *Name, const Arguments &Given, void *Real) {
  long Listing = 0;
  if (capture(List, Name, Observes | Compound,
              [&] { return (Listing = Given.passTo(Real)) ? 0L : -1L; }) ||
      mode() != Mode::Replaying)
    return Listing;
  const OwnCalls Own;
  return reinterpret_cast<long>(calloc(1, sizeof(dirent)));
}

static long readListing(const char *Name, const Arguments &Given, void *Real) {
  auto *Entry = Given.pointer<dirent>(0);
  const size_t Size = capture(List, Name, Private, [&] {
    Entry = reinterpret_cast<dirent *>(Given.passTo(Real));
    return static_cast<long>(
        Entry ? offsetof(dirent, d_name) + strlen(Entry->d_name) + 1 : 0);
  });
  transfer(Entry, std::min(Size, sizeof(dirent)));
  return Size ? reinterpret_cast<long>(Entry) : 0;
}

static long closeListing(const char *Name, const Arguments &Given, void *Real) {
  if (mode() == Mode::Replaying)
    free(Given.pointer(0));
  return capture(Close, Name, Compound, [&] { return Given.passTo(Real); });
}

constexpr Handled SpecialFileCalls[] = {
    {"getcwd", getFolder},      {"__getcwd_chk", getFolder},
    {"realpath", resolvePath},  {"__realpath_chk", resolvePath},
    {"mkdtemp", makeFolder},    {"opendir", openListing},
    {"fdopendir", openListing}, {"readdir", readListing},
    {"readdir64", readListing}, {"closedir", closeListing},
};

void hookFileSystem() {
  hookTable<FileCalls>();
  hookTable<Changes>();
  hookTable<SpecialFileCalls>();
}

} // namespace tmdb::record
