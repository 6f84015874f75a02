// Finds the file of an address, and tells users' code from libraries'.

#include "utils/tmdb/profile/Symbols.h"

#include "rdm/reports/MemoryNames.h"
#include "rdm/reports/ProgramFile.h"
#include "rdm/reports/Text.h"

#include "llvm/Support/Path.h"

using namespace llvm;

namespace tmdb::profile {

static bool startsWithAny(StringRef Text, ArrayRef<StringRef> Prefixes) {
  return any_of(Prefixes,
                [&](StringRef Each) { return Text.starts_with(Each); });
}

Binary::Binary(const std::string &Path) : Symbols({{Path, 0}}) {
  const auto File = expectedToOptional(ProgramFile::open(Path));
  IsUsers = File && !(*File)->isSystemLibrary() &&
            !startsWithAny(sys::path::filename(Path),
                           {"libtmdb_rt.so", "libitm.so", "libstdc++.so",
                            "libc++.so", "libc++abi.so"});
  if (IsUsers)
    Described = {asText(Path), identityOf(Path).value_or("")};
}

const Binary &ProcessSymbols::load(const std::string &Path, uint64_t Bias) {
  Binary &File = Cache.try_emplace(Path, Path).first->second;
  Loaded.emplace_back(&File, Bias);
  return File;
}

std::pair<Binary *, uint64_t> ProcessSymbols::locate(uint64_t Address) const {
  for (const auto &[File, Bias] : Loaded)
    if (File->Symbols.isInFile(Address - Bias))
      return {File, Address - Bias};
  return {nullptr, Address};
}

uint64_t ProcessSymbols::withoutBias(uint64_t Address) const {
  return locate(Address).second;
}

std::optional<Place> toPlace(const SourcePlace &From) {
  Place To;
  if (!From.Function.empty())
    To.Function = asText(From.Function);
  if (!From.File.empty())
    To.File = asText(sys::path::remove_leading_dotslash(From.File));
  if (From.Line)
    To.Line = From.Line;
  return To == Place() ? std::nullopt : std::optional(To);
}

/// Undoes the names that the compiler gives to clones and outlined blocks.
static std::optional<Place> placeInSource(SourcePlace Frame) {
  Frame.Function = functionName(Frame.Function);
  return toPlace(Frame);
}

std::optional<Place> ProcessSymbols::placeOfCall(uint64_t ReturnAddress) const {
  const auto [File, Code] = locate(ReturnAddress - 1);
  return File ? placeInSource(File->Symbols.placeOf(Code)) : std::nullopt;
}

/// The qualified name of the function whose symbol covers an address, without
/// its result type, template arguments and parameters.
static std::string qualifiedFunction(Names &Symbols, uint64_t Code) {
  const std::optional<Global> Symbol = Symbols.globalAt(Code);
  const std::string Plain =
      withoutTemplateArguments(Symbol ? Symbol->Name : "");
  const StringRef Name = StringRef(Plain).split('(').first;
  if (Name.contains("operator new"))
    return "operator new";
  return Name.substr(Name.rfind(' ') + 1).str();
}

/// Recognizes the allocator and the runtime by name. That is needed when they
/// are linked statically, and so are in the user's own file.
static bool isAllocatorOrRuntime(StringRef Function) {
  return startsWithAny(Function, {"tmdb::", "__tmdb_", "_ITM_", "__libc_",
                                  "__cxa_", "operator new"}) ||
         is_contained({"malloc", "calloc", "realloc", "reallocarray",
                       "aligned_alloc", "posix_memalign", "memalign", "strdup",
                       "strndup"},
                      Function);
}

/// If an allocation is for a node of a standard container, returns that
/// container. Frames are the library's frames, the innermost first. The
/// innermost container decides, since one container may be an element of
/// another. The name of an inlined frame lacks its class, so the class is told
/// from the name of the header.
static const NodeContainer *containerOfNode(ArrayRef<SourcePlace> Frames) {
  for (const SourcePlace &Each : Frames) {
    StringRef Header = sys::path::stem(Each.File);
    Header.consume_front("stl_");
    const StringRef Function = Each.Function;
    if (Function.contains("bucket") || Function.contains("rehash") ||
        startsWithAny(Header, {"vector", "deque", "string", "basic_string",
                               "shared_ptr", "unique_ptr", "std_function"}))
      return nullptr;
    for (const NodeContainer &Container : NodeContainers)
      if (Header == Container.Name)
        return &Container;
  }
  return nullptr;
}

std::string Allocation::name() const {
  return (NodeOf ? NodeOf->prefix() : "heap block from ") + describe(At);
}

Allocation ProcessSymbols::allocationAt(ArrayRef<uint64_t> Returns) const {
  std::vector<SourcePlace> InLibrary;
  for (const uint64_t ReturnAddress : Returns) {
    const auto [File, Code] = locate(ReturnAddress - 1);
    if (!File || !File->IsUsers)
      continue;
    const std::string Function = qualifiedFunction(File->Symbols, Code);
    if (isAllocatorOrRuntime(Function))
      continue;
    for (SourcePlace &Frame : File->Symbols.placesOf(Code)) {
      if (Frame.File.empty() ? startsWithAny(Function, {"std::", "__gnu_cxx::"})
                             : isLibraryHeader(Frame.File)) {
        InLibrary.push_back(Frame);
        continue;
      }
      if (Frame.Function.empty())
        Frame.Function = hex(Code + 1);
      return {placeInSource(Frame), containerOfNode(InLibrary)};
    }
  }
  return {};
}

Variable ProcessSymbols::variableAt(uint64_t Address, uint64_t Size) const {
  Variable Result = {hex(Address), Storage::Other, Size, {}, {}};
  const auto [File, InFile] = locate(Address);
  if (!File)
    return Result;
  Result.Kind = Storage::Global;
  if (!File->Symbols.globalAt(InFile)) {
    Result.Name = hex(InFile);
    return Result;
  }
  MemoryNames Memory(File->Symbols,
                     [](uint64_t, void *, size_t) { return false; });
  Result.Name = asText(Memory.nameOf(InFile, Size));
  return Result;
}

} // namespace tmdb::profile
