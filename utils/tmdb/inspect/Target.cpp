// Works out from a target's mappings which files it has loaded, and where.

#include "utils/tmdb/inspect/Target.h"

#include "llvm/Support/DataExtractor.h"

#include <elf.h>

using namespace llvm;

namespace tmdb {

static uint64_t entryPoint(StringRef Auxiliary) {
  const DataExtractor Data(Auxiliary, /*IsLittleEndian=*/true, 8);
  for (uint64_t Offset = 0;
       Data.isValidOffsetForDataOfSize(Offset, sizeof(Elf64_auxv_t));) {
    const uint64_t Key = Data.getU64(&Offset), Value = Data.getU64(&Offset);
    if (Key == AT_ENTRY)
      return Value;
  }
  return 0;
}

Error Target::loadFile(MutableArrayRef<Mapping> Parts,
                       const std::string &Path) {
  Expected<std::unique_ptr<ProgramFile>> File = ProgramFile::open(Path);
  if (!File)
    return File.takeError();
  (*File)->setStart(Parts.front().Bytes.Begin);
  if ((*File)->differsFrom([&](uint64_t Address, void *Bytes, size_t Size) {
        return readWithoutFiles(Address, Bytes, Size);
      }))
    return createFileError(
        Path, createStringError("not the build that the target ran"));
  for (Mapping &Part : Parts)
    Part.Path = Path;
  Files.push_back(std::move(*File));
  return Error::success();
}

/// A library has several segments, unlike a file that is mapped as data.
bool Target::mayBeLibrary(ArrayRef<Mapping> Parts) {
  char Magic[SELFMAG];
  return Parts.size() > 1 && Parts.front().Offset == 0 &&
         (!read(Parts.front().Bytes.Begin, Magic, SELFMAG) ||
          StringRef(Magic, SELFMAG) == ELFMAG);
}

Error Target::loadFiles(StringRef Program) {
  const uint64_t Entry = entryPoint(Auxiliary);
  MutableArrayRef<Mapping> OfProgram;
  std::vector<MutableArrayRef<Mapping>> Others;
  for (MutableArrayRef<Mapping> Rest = Mappings; !Rest.empty();) {
    const MutableArrayRef<Mapping> Parts = Rest.take_while(
        [&](const Mapping &Part) { return Part.Path == Rest.front().Path; });
    Rest = Rest.drop_front(Parts.size());
    if (Parts.front().Bytes.Begin <= Entry && Entry < Parts.back().Bytes.End)
      OfProgram = Parts;
    else
      Others.push_back(Parts);
  }
  if (OfProgram.empty())
    return createStringError("the target does not say which program it runs");

  // The program comes first, as it does when the loader looks a symbol up.
  if (!Program.empty()) {
    if (Error Failure = loadFile(OfProgram, Program.str()))
      return Failure;
  } else if (Error Failure = loadFile(OfProgram, ProgramLink.empty()
                                                     ? OfProgram.front().Path
                                                     : ProgramLink)) {
    return createStringError(toString(std::move(Failure)) +
                             "; name the program with --program");
  }
  for (const MutableArrayRef<Mapping> Parts : Others)
    if (mayBeLibrary(Parts))
      if (Error Failure = loadFile(Parts, Parts.front().Path)) {
        Warnings.push_back(toString(std::move(Failure)));
        for (Mapping &Part : Parts)
          Part.Path.clear();
      }
  // The runtime's symbols are found sooner if the system's libraries come last.
  std::partition(Files.begin() + 1, Files.end(),
                 [](const auto &File) { return !File->isSystemLibrary(); });
  return Error::success();
}

std::vector<LoadedFile> Target::files() const {
  std::vector<LoadedFile> Result;
  Result.reserve(Files.size());
  for (const auto &File : Files)
    Result.push_back(File->loaded());
  return Result;
}

std::optional<uint64_t> Target::lookup(StringRef Symbol) {
  const auto [Entry, IsNew] = Addresses.try_emplace(Symbol);
  if (IsNew)
    for (const auto &File : Files)
      if ((Entry->second = File->addressOf(Symbol)))
        break;
  return Entry->second;
}

} // namespace tmdb
