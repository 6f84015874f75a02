// A stopped process or a core file: its memory, and the files loaded in it.
#ifndef TMDB_UTILS_TMDB_TARGET_H
#define TMDB_UTILS_TMDB_TARGET_H

#include "rdm/reports/ProgramFile.h"

#include "llvm/ADT/StringMap.h"

namespace tmdb {

/// A file in the target's address space.
struct Mapping {
  ByteRange Bytes;
  uint64_t Offset;
  std::string Path;
};

class Target {
public:
  virtual ~Target() = default;

  /// Opens the program, which is an error if it is not the one that ran, and
  /// the libraries. Program may be empty, for the one that the target names.
  llvm::Error loadFiles(llvm::StringRef Program);
  std::vector<LoadedFile> files() const;
  /// Why each library that is not among files() was left out.
  llvm::ArrayRef<std::string> warnings() const { return Warnings; }

  std::optional<uint64_t> lookup(llvm::StringRef Symbol);
  virtual bool read(uint64_t Address, void *Bytes, size_t Size) = 0;

protected:
  /// Like read(), but never from a file that may have changed since.
  virtual bool readOwn(uint64_t Address, void *Bytes, size_t Size) {
    return read(Address, Bytes, Size);
  }

  /// By rising address. loadFiles() corrects the paths, and empties bad ones.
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
  /// A module looks its symbols up again for every question.
  llvm::StringMap<std::optional<uint64_t>> Addresses;
};

/// Stops all of its threads until the result is destroyed.
llvm::Expected<std::unique_ptr<Target>> stopProcess(int Id);
llvm::Expected<std::unique_ptr<Target>> openCore(llvm::StringRef Path);

} // namespace tmdb

#endif
