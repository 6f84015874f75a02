// Reads the headers and symbols of an ELF file. Names come from its DWARF where
// there is any, and otherwise from its symbol table.

#include "rdm/reports/ProgramFile.h"

#include "rdm/reports/DebugFile.h"
#include "rdm/reports/DebugInfo.h"
#include "tmdb/abi/Metadata.h"

#include "llvm/Demangle/Demangle.h"
#include "llvm/Object/ELFObjectFile.h"
#include "llvm/Support/FileSystem.h"

using namespace llvm;
using namespace llvm::object;

namespace tmdb {

namespace {
struct Symbol {
  StringRef Name;
  ByteRange Bytes;
  bool IsLocal;
};
} // namespace

/// All that is read on demand. It stays empty if the file has changed or become
/// unreadable since it was opened.
struct ProgramFile::Contents {
  std::unique_ptr<MemoryBuffer> Buffer;
  std::unique_ptr<ObjectFile> Object;
  OwningBinary<ObjectFile> Separate;
  std::optional<DebugInfo> Dwarf;
  /// By rising address.
  std::vector<Symbol> Symbols;
};

static void findBuildId(const ELF64LEFile &File, const ELF64LE::Phdr &Segment,
                        ProgramFile::Headers &Layout) {
  Error Damage = Error::success();
  for (const ELF64LE::Note Note : File.notes(Segment, Damage))
    if (Note.getType() == ELF::NT_GNU_BUILD_ID && Note.getName() == "GNU") {
      const StringRef Id = Note.getDescAsStringRef(4);
      Layout.Identity = Id;
      Layout.IdentityAddress =
          Segment.p_vaddr + (Id.bytes_begin() - File.base() - Segment.p_offset);
    }
  consumeError(std::move(Damage));
}

static Expected<ProgramFile::Headers> readHeaders(StringRef Bytes) {
  if (!Bytes.starts_with("\177ELF\2\1"))
    return createStringError("not a 64-bit ELF program");
  Expected<ELF64LEFile> File = ELF64LEFile::create(Bytes);
  if (!File)
    return File.takeError();
  Expected<ELF64LE::PhdrRange> Segments = File->program_headers();
  if (!Segments)
    return Segments.takeError();

  ProgramFile::Headers Layout;
  ByteRange &Extent = Layout.Extent;
  for (const ELF64LE::Phdr &Segment : *Segments) {
    if (Segment.p_offset > Bytes.size() ||
        Segment.p_filesz > Bytes.size() - Segment.p_offset)
      return createStringError("the file is truncated");
    if (Segment.p_type == ELF::PT_NOTE)
      findBuildId(*File, Segment, Layout);
    if (Segment.p_type != ELF::PT_LOAD)
      continue;
    if (!Extent.End)
      Extent.Begin = Segment.p_vaddr - Segment.p_offset;
    Extent.End = std::max(Extent.End, Segment.p_vaddr + Segment.p_memsz);
  }
  if (Extent.Begin >= Extent.End)
    return createStringError("not a program: it has nothing to load");
  if (Layout.Identity.empty()) {
    const uint64_t Offset = File->getHeader().e_phoff;
    Layout.Identity =
        Bytes.substr(Offset, Segments->size() * sizeof(ELF64LE::Phdr));
    Layout.IdentityAddress = Extent.Begin + Offset;
  }
  return Layout;
}

Expected<std::unique_ptr<MemoryBuffer>> readRegularFile(StringRef Path,
                                                        bool Copy) {
  bool IsSpecial = false;
  if (!sys::fs::is_other(Path, IsSpecial) && IsSpecial)
    return createStringError("not a regular file");
  return errorOrToExpected(MemoryBuffer::getFile(
      Path, /*IsText=*/false, /*RequiresNullTerminator=*/Copy,
      /*IsVolatile=*/Copy));
}

Expected<std::unique_ptr<ProgramFile>> ProgramFile::open(std::string Path) {
  Expected<std::unique_ptr<MemoryBuffer>> Buffer =
      readRegularFile(Path, /*Copy=*/false);
  if (!Buffer)
    return createFileError(Path, Buffer.takeError());
  Expected<Headers> Layout = readHeaders((*Buffer)->getBuffer());
  if (!Layout)
    return createFileError(Path, Layout.takeError());
  return std::unique_ptr<ProgramFile>(
      new ProgramFile(std::move(Path), std::move(*Layout)));
}

ProgramFile::ProgramFile(std::string Path, Headers Layout)
    : Path(std::move(Path)), Layout(std::move(Layout)) {}

ProgramFile::~ProgramFile() = default;

bool ProgramFile::isSystemLibrary() const {
  StringRef Rest = Path;
  Rest.consume_front("/usr");
  return (Rest.starts_with("/lib/") || Rest.starts_with("/lib64/")) &&
         Rest.contains(".so");
}

bool ProgramFile::differsFrom(const MemoryReader &Read) const {
  std::string Theirs(Layout.Identity.size(), '\0');
  return Read(Layout.IdentityAddress + Bias, Theirs.data(), Theirs.size()) &&
         Theirs != Layout.Identity;
}

static std::vector<Symbol> readSymbols(const ELF64LEFile &File, uint64_t Bias) {
  std::vector<Symbol> Symbols;
  for (const ELF64LE::Shdr &Section :
       expectedToOptional(File.sections()).value_or(ELF64LE::ShdrRange())) {
    if (Section.sh_type != ELF::SHT_SYMTAB &&
        Section.sh_type != ELF::SHT_DYNSYM)
      continue;
    const auto Strings =
        expectedToOptional(File.getStringTableForSymtab(Section));
    const auto Entries = expectedToOptional(File.symbols(&Section));
    if (!Strings || !Entries)
      continue;
    for (const ELF64LE::Sym &Entry : *Entries) {
      const auto Name = expectedToOptional(Entry.getName(*Strings));
      const uint64_t Address = Entry.st_value + Bias;
      if (Name && Entry.isDefined() && Entry.st_size &&
          (Entry.getType() == ELF::STT_OBJECT ||
           Entry.getType() == ELF::STT_FUNC))
        Symbols.push_back({*Name,
                           {Address, Address + Entry.st_size},
                           Entry.getBinding() == ELF::STB_LOCAL});
    }
  }
  sort(Symbols, [](const Symbol &Left, const Symbol &Right) {
    return std::tie(Left.Bytes.Begin, Left.Bytes.End, Left.Name) <
           std::tie(Right.Bytes.Begin, Right.Bytes.End, Right.Name);
  });
  return Symbols;
}

ProgramFile::Contents &ProgramFile::contents() {
  if (Loaded)
    return *Loaded;
  Loaded = std::make_unique<Contents>();
  auto Buffer = expectedToOptional(readRegularFile(Path, /*Copy=*/true));
  if (!Buffer)
    return *Loaded;
  const auto Now = expectedToOptional(readHeaders((*Buffer)->getBuffer()));
  if (!Now || Now->Identity != Layout.Identity)
    return *Loaded;
  auto Object = expectedToOptional(ObjectFile::createELFObjectFile(**Buffer));
  if (!Object)
    return *Loaded;

  Loaded->Buffer = std::move(*Buffer);
  Loaded->Object = std::move(*Object);
  // The debug files of system libraries would take long to read, and name
  // nothing of the user's.
  if (!isSystemLibrary() && !Loaded->Object->hasDebugInfo())
    Loaded->Separate = findDebugFile(*Loaded->Object, Path);
  const ObjectFile *Separate = Loaded->Separate.getBinary();
  const ObjectFile &Fullest = Separate ? *Separate : *Loaded->Object;
  Loaded->Symbols =
      readSymbols(cast<ELF64LEObjectFile>(Fullest).getELFFile(), Bias);
  Loaded->Dwarf.emplace(Fullest, Bias);
  return *Loaded;
}

std::optional<uint64_t> ProgramFile::addressOf(StringRef SymbolName) {
  std::optional<uint64_t> Address;
  for (const Symbol &Each : contents().Symbols)
    if (Each.Name == SymbolName && (!Address || !Each.IsLocal))
      Address = Each.Bytes.Begin;
  return Address;
}

ArrayRef<Global> ProgramFile::globals() {
  std::optional<DebugInfo> &Dwarf = contents().Dwarf;
  return Dwarf ? Dwarf->globals() : ArrayRef<Global>();
}

template <typename Entry>
static const Entry *entryAt(ArrayRef<Entry> Sorted, uint64_t Address) {
  const Entry *After = partition_point(
      Sorted, [&](const Entry &Each) { return Each.Bytes.Begin <= Address; });
  return After != Sorted.begin() && Address < After[-1].Bytes.End ? After - 1
                                                                  : nullptr;
}

std::optional<Global> ProgramFile::globalAt(uint64_t Address) {
  if (const Global *Found = entryAt(globals(), Address))
    return *Found;
  if (const Symbol *Found = entryAt<Symbol>(contents().Symbols, Address))
    return Global{demangle(Found->Name), Found->Bytes, nullptr,
                  Found->Bytes.Begin};
  return std::nullopt;
}

std::vector<SourcePlace> ProgramFile::placesOf(uint64_t Code) {
  Contents &File = contents();
  const Symbol *Function = entryAt<Symbol>(File.Symbols, Code);
  std::vector<SourcePlace> Places;
  if (File.Dwarf)
    Places = File.Dwarf->placesOf(Code);
  if (Places.empty())
    Places.emplace_back();
  if (Places.back().Function.empty() && Function)
    Places.back().Function = functionName(Function->Name);
  return Places;
}

std::vector<ActiveCall> ProgramFile::callsAt(const FrameState &State) {
  std::optional<DebugInfo> &Dwarf = contents().Dwarf;
  return Dwarf ? Dwarf->callsAt(State) : std::vector<ActiveCall>();
}

BlockCensus ProgramFile::countBlocks() {
  BlockCensus Census;
  const auto *Object = cast_or_null<ELFObjectFileBase>(contents().Object.get());
  if (!Object)
    return Census;
  for (const SectionRef Section : Object->sections())
    if (expectedToOptional(Section.getName()) == StringRef(abi::BlockSection))
      Census.Records += Section.getSize() / sizeof(abi::Block);

  static constexpr StringRef Begin = "_ITM_beginTransaction";
  const auto ImportsBegin = [](const ELFSymbolRef &Entry) {
    return expectedToOptional(Entry.getName()) == Begin &&
           (expectedToOptional(Entry.getFlags()).value_or(0) &
            SymbolRef::SF_Undefined);
  };
  // A static link defines the function that it would have imported. The shared
  // runtime defines it too, but has no records.
  Census.HasUnrecorded =
      any_of(Object->getDynamicSymbolIterators(), ImportsBegin) ||
      (Census.Records && addressOf(Begin));
  return Census;
}

} // namespace tmdb
