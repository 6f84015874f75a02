// Writes a draft beside the file, and renames it.

#include "utils/common/OutputFile.h"

#include "llvm/Support/FileSystem.h"

#include <unistd.h>

using namespace llvm;

namespace tmdb {

static Error cannotWrite(StringRef Path, std::error_code Failure) {
  return createStringError("cannot write '" + Path + "': " + Failure.message());
}

static std::error_code createBeside(StringRef Path, int &Descriptor,
                                    std::string &Name) {
  Name = (Path + "." + Twine(getpid()) + ".tmp").str();
  return sys::fs::openFileForWrite(Name, Descriptor, sys::fs::CD_CreateNew);
}

Expected<OutputFile> OutputFile::prepare(StringRef Path) {
  OutputFile File;
  File.Path = Path;
  if (sys::fs::is_directory(Path))
    return cannotWrite(Path, make_error_code(std::errc::is_a_directory));
  if (sys::fs::exists(Path)) {
    if (const auto Failure = sys::fs::access(Path, sys::fs::AccessMode::Write))
      return cannotWrite(Path, Failure);
    File.IsStream = !sys::fs::is_regular_file(Path);
    if (File.IsStream)
      return File;
    // A symbolic link stays one.
    if (SmallString<128> Real; !sys::fs::real_path(Path, Real))
      File.Path = Real.str();
  }
  int Descriptor = -1;
  std::string Trial;
  if (const auto Failure = createBeside(File.Path, Descriptor, Trial))
    return cannotWrite(Path, Failure);
  close(Descriptor);
  unlink(Trial.c_str());
  return File;
}

Error OutputFile::write(StringRef Contents) const {
  int Descriptor = -1;
  std::string Draft;
  std::error_code Failure = IsStream
                                ? sys::fs::openFileForWrite(Path, Descriptor)
                                : createBeside(Path, Descriptor, Draft);
  if (Failure)
    return cannotWrite(Path, Failure);
  raw_fd_ostream Out(Descriptor, /*shouldClose=*/true);
  Out << Contents;
  Out.close();
  Failure = Out.error();
  Out.clear_error();
  if (!IsStream && (Failure || (Failure = sys::fs::rename(Draft, Path))))
    unlink(Draft.c_str());
  return Failure ? cannotWrite(Path, Failure) : Error::success();
}

Error writeOutput(StringRef Path, StringRef Contents) {
  if (Path.empty()) {
    outs() << Contents;
    return Error::success();
  }
  Expected<OutputFile> File = OutputFile::prepare(Path);
  return File ? File->write(Contents) : File.takeError();
}

} // namespace tmdb
