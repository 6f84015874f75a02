// `tmdb inspect` shows the transactions and locks of a program without a
// debugger. It does for libtm_db what a debugger would: it looks up symbols and
// reads memory.
//
// A Target is the program that is inspected. LiveProcess.cpp makes one by
// stopping a process, and CoreFile.cpp by reading a core file. Each supplies
// the memory and a list of the mapped files. From that list, Target.cpp finds
// the executable and its libraries, and checks that they are the builds that
// ran. InspectCommand.cpp then opens libtm_db on the target, and prints the
// same tables as the debuggers do, which are in rdm/reports/.
#ifndef TMDB_UTILS_TMDB_INSPECT_TARGET_H
#define TMDB_UTILS_TMDB_INSPECT_TARGET_H

#include "rdm/reports/ProgramFile.h"

#include "llvm/ADT/StringMap.h"

namespace tmdb {

/// A part of a file that is mapped in the target's address space.
struct Mapping {
  ByteRange Bytes;
  uint64_t Offset;
  std::string Path;
};

class Target {
public:
  virtual ~Target() = default;

  /// Opens the executable and its libraries. It fails if the executable is not
  /// the build that ran. An empty Program means the path that the target names.
  llvm::Error loadFiles(llvm::StringRef Program);
  std::vector<LoadedFile> files() const;
  /// Why each library that is not among files() was left out.
  llvm::ArrayRef<std::string> warnings() const { return Warnings; }

  std::optional<uint64_t> lookup(llvm::StringRef Symbol);
  virtual bool read(uint64_t Address, void *Bytes, size_t Size) = 0;

protected:
  /// Like read(), but only from the process or the core itself. For what a core
  /// leaves out, read() turns to the mapped files, which may have changed.
  virtual bool readWithoutFiles(uint64_t Address, void *Bytes, size_t Size) {
    return read(Address, Bytes, Size);
  }

  /// Sorted by address. loadFiles() sets each path to the file that it opened,
  /// or clears the path if the file was unusable.
  std::vector<Mapping> Mappings;
  /// The kernel's auxiliary vector.
  std::string Auxiliary;
  /// A path that leads to the program even if it was replaced; or empty.
  std::string ProgramLink;

private:
  llvm::Error loadFile(llvm::MutableArrayRef<Mapping> Parts,
                       const std::string &Path);
  bool mayBeLibrary(llvm::ArrayRef<Mapping> Parts);

  std::vector<std::unique_ptr<ProgramFile>> Files;
  std::vector<std::string> Warnings;
  /// A cache, since libtm_db's module looks up its symbols for every question.
  llvm::StringMap<std::optional<uint64_t>> Addresses;
};

/// All threads of the process stay stopped until the result is destroyed.
llvm::Expected<std::unique_ptr<Target>> stopProcess(int Id);
llvm::Expected<std::unique_ptr<Target>> openCore(llvm::StringRef Path);

} // namespace tmdb

#endif
