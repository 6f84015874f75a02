// An ELF core file, completed from the files that the process had mapped.

#include "utils/tmdb/inspect/Target.h"

#include "llvm/Object/ELF.h"
#include "llvm/Support/DataExtractor.h"

using namespace llvm;
using namespace llvm::object;

namespace tmdb {

namespace {

class CoreFile final : public Target {
public:
  explicit CoreFile(std::unique_ptr<MemoryBuffer> Buffer)
      : Buffer(std::move(Buffer)) {}

  Error parse();
  bool read(uint64_t Address, void *Bytes, size_t Size) override {
    return copy(Address, static_cast<char *>(Bytes), Size,
                /*MayUseFiles=*/true);
  }

private:
  struct Segment {
    ByteRange Bytes;
    /// The first bytes of the segment, as far as the core holds them.
    StringRef Dumped;
    bool IsReadable;
  };

  bool readWithoutFiles(uint64_t Address, void *Bytes, size_t Size) override {
    return copy(Address, static_cast<char *>(Bytes), Size,
                /*MayUseFiles=*/false);
  }
  Error parseNotes(const ELF64LEFile &File, const ELF64LE::Phdr &Header);
  bool parseMappings(StringRef Note);
  StringRef bytesAt(uint64_t Address, bool MayUseFiles);
  bool copy(uint64_t Address, char *Bytes, size_t Size, bool MayUseFiles);

  std::unique_ptr<MemoryBuffer> Buffer;
  /// Sorted by address.
  std::vector<Segment> Segments;
  /// Null for a file that cannot be read.
  StringMap<std::unique_ptr<MemoryBuffer>> MappedFiles;
};

} // namespace

/// The note holds a count, a page size, the begin, end and file offset of each
/// mapping, and then the mappings' paths.
bool CoreFile::parseMappings(StringRef Note) {
  const DataExtractor Data(Note, /*IsLittleEndian=*/true, 8);
  DataExtractor::Cursor At(0);
  const uint64_t Count = Data.getU64(At), PageSize = Data.getU64(At);
  Mappings.clear();
  while (At && Mappings.size() < Count)
    Mappings.push_back(
        {{Data.getU64(At), Data.getU64(At)}, Data.getU64(At) * PageSize, ""});
  for (Mapping &Part : Mappings) {
    StringRef Path = Data.getCStrRef(At);
    Path.consume_back(" (deleted)");
    Part.Path = Path;
  }
  return !errorToBool(At.takeError());
}

Error CoreFile::parseNotes(const ELF64LEFile &File,
                           const ELF64LE::Phdr &Header) {
  bool IsSound = true;
  Error Damage = Error::success();
  for (const ELF64LE::Note Note : File.notes(Header, Damage)) {
    if (Note.getName() != "CORE")
      continue;
    if (Note.getType() == ELF::NT_AUXV)
      Auxiliary = Note.getDescAsStringRef(4);
    else if (Note.getType() == ELF::NT_FILE)
      IsSound &= parseMappings(Note.getDescAsStringRef(4));
  }
  if (errorToBool(std::move(Damage)) || !IsSound)
    return createStringError("the core file's notes are damaged");
  return Error::success();
}

Error CoreFile::parse() {
  const auto Truncated = [] {
    return createStringError("the core file is truncated");
  };
  const StringRef Bytes = Buffer->getBuffer();
  if (!Bytes.starts_with(ELF::ElfMagic))
    return createStringError("not a core file");
  const auto File = expectedToOptional(ELF64LEFile::create(Bytes));
  if (!File)
    return Truncated();
  const ELF64LE::Ehdr &Start = File->getHeader();
  if (Start.e_type != ELF::ET_CORE)
    return createStringError("not a core file");
  if ((Start.e_machine != ELF::EM_X86_64 &&
       Start.e_machine != ELF::EM_AARCH64) ||
      Start.getFileClass() != ELF::ELFCLASS64)
    return createStringError(
        "not the core file of an x86-64 or AArch64 program");
  const auto Headers = expectedToOptional(File->program_headers());
  if (!Headers)
    return Truncated();

  for (const ELF64LE::Phdr &Header : *Headers) {
    const StringRef Dumped = Bytes.substr(Header.p_offset, Header.p_filesz);
    if (Dumped.size() != Header.p_filesz)
      return Truncated();
    if (Header.p_type == ELF::PT_LOAD)
      Segments.push_back({{Header.p_vaddr, Header.p_vaddr + Header.p_memsz},
                          Dumped,
                          (Header.p_flags & ELF::PF_R) != 0});
    else if (Header.p_type == ELF::PT_NOTE)
      if (Error Failure = parseNotes(*File, Header))
        return Failure;
  }
  const auto IsLower = [](const auto &Left, const auto &Right) {
    return Left.Bytes.Begin < Right.Bytes.Begin;
  };
  sort(Segments, IsLower);
  sort(Mappings, IsLower);
  return Error::success();
}

template <typename Part>
static const Part *partAt(const std::vector<Part> &Sorted, uint64_t Address) {
  const auto Found = partition_point(
      Sorted, [&](const Part &Each) { return Each.Bytes.End <= Address; });
  return Found != Sorted.end() && Found->Bytes.Begin <= Address ? &*Found
                                                                : nullptr;
}

/// Returns as much of the memory from Address on as lies in one piece, which is
/// nothing if the memory is unknown.
StringRef CoreFile::bytesAt(uint64_t Address, bool MayUseFiles) {
  const Segment *Own = partAt(Segments, Address);
  if (Own && Address - Own->Bytes.Begin < Own->Dumped.size())
    return Own->Dumped.substr(Address - Own->Bytes.Begin);
  if (!MayUseFiles)
    return {};
  if (const Mapping *Part = partAt(Mappings, Address)) {
    const auto [Entry, IsNew] = MappedFiles.try_emplace(Part->Path);
    if (IsNew)
      if (auto File =
              expectedToOptional(readRegularFile(Part->Path, /*Copy=*/false)))
        Entry->second = std::move(*File);
    if (!Entry->second)
      return {};
    return Entry->second->getBuffer().substr(Part->Offset +
                                                 (Address - Part->Bytes.Begin),
                                             Part->Bytes.End - Address);
  }
  // The kernel leaves out anonymous memory that was never written.
  static constexpr char Zeros[4096] = {};
  if (Own && Own->IsReadable)
    return StringRef(Zeros, sizeof(Zeros)).take_front(Own->Bytes.End - Address);
  return {};
}

bool CoreFile::copy(uint64_t Address, char *Bytes, size_t Size,
                    bool MayUseFiles) {
  for (size_t Done = 0; Done < Size;) {
    const StringRef Part =
        bytesAt(Address + Done, MayUseFiles).take_front(Size - Done);
    if (Part.empty())
      return false;
    llvm::copy(Part, Bytes + Done);
    Done += Part.size();
  }
  return true;
}

Expected<std::unique_ptr<Target>> openCore(StringRef Path) {
  Expected<std::unique_ptr<MemoryBuffer>> Buffer =
      readRegularFile(Path, /*Copy=*/false);
  if (!Buffer)
    return createFileError(Path, Buffer.takeError());
  auto Core = std::make_unique<CoreFile>(std::move(*Buffer));
  if (Error Failure = Core->parse())
    return createFileError(Path, std::move(Failure));
  return Core;
}

} // namespace tmdb
