// Reads object files, archives, shared libraries and the bitcode of LTO.

#include "utils/linker/Inputs.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Bitcode/BitcodeReader.h"
#include "llvm/IR/Constants.h"
#include "llvm/Object/ELFObjectFile.h"
#include "llvm/Object/IRObjectFile.h"
#include "llvm/Support/FileSystem.h"

using namespace llvm;
using namespace llvm::object;
using namespace tmdb;

const ExitOnError tmdb::Check("tmdb: error: ");

template <typename Type>
static Type checkIn(const Twine &File, Expected<Type> Result) {
  if (!Result)
    Check(createFileError(File, Result.takeError()));
  return std::move(*Result);
}

static void checkIn(const Twine &File, Error Failure) {
  if (Failure)
    Check(createFileError(File, std::move(Failure)));
}

Module &Unit::outline() {
  if (!Loaded) {
    checkIn(File, Code.unpack(Bitcode));
    Loaded = checkIn(File,
                     getLazyBitcodeModule({toStringRef(Bitcode), File}, Context,
                                          /*ShouldLazyLoadMetadata=*/true));
  }
  return *Loaded;
}

Module &Unit::whole() {
  checkIn(File, outline().materializeAll());
  return *Loaded;
}

Inputs::Opened &Inputs::open(StringRef Path) {
  Opened &File = Files[Path];
  if (File.Bytes)
    return File;
  File.Bytes =
      checkIn(Path, errorOrToExpected(MemoryBuffer::getFile(
                        Path, false, /*RequiresNullTerminator=*/false)));
  return File;
}

/// Splits `archive(member)`, or GNU ld's `(archive)member`.
static std::pair<StringRef, StringRef> splitMember(StringRef Line) {
  const bool IsGnus = Line.consume_front("(");
  if (!IsGnus && !Line.consume_back(")"))
    return {};
  // Either name may have parentheses of its own.
  for (size_t At = 0;
       (At = Line.find(IsGnus ? ')' : '(', At + 1)) != StringRef::npos;)
    if (sys::fs::is_regular_file(Line.take_front(At)))
      return {Line.take_front(At), Line.substr(At + 1)};
  return {};
}

bool Inputs::add(StringRef Line) {
  const bool IsNew = Seen.insert(Line).second;
  if (sys::fs::is_regular_file(Line)) {
    if (IsNew)
      addFile(Line, *open(Line).Bytes);
    return true;
  }
  const auto [Path, Member] = splitMember(Line);
  // The objects that LTO makes are gone by now.
  if (Path.empty() || !IsNew)
    return !Path.empty() || (Line.starts_with("/") && Line.ends_with(".o"));
  Opened &File = open(Path);
  if (!File.Archive) {
    File.Archive = checkIn(Path, Archive::create(*File.Bytes));
    Error Failure = Error::success();
    for (const Archive::Child &Child : File.Archive->children(Failure))
      File.Members[checkIn(Path, Child.getName())].push_back(
          checkIn(Path, Child.getMemoryBufferRef()));
    checkIn(Path, std::move(Failure));
  }
  for (const MemoryBufferRef Bytes : File.Members.lookup(Member))
    addFile((Path + "(" + Member + ")").str(), Bytes);
  return true;
}

void Inputs::addSection(Input &To, StringRef Section, StringRef Bytes) {
  if (Section == LibraryNotes::Section)
    To.Notes = checkIn(To.Name, LibraryNotes::read(Bytes));
  if (Section == EmbeddedCode::Section && !To.IsShared)
    for (EmbeddedCode &Code : checkIn(To.Name, EmbeddedCode::read(Bytes)))
      To.Units.push_back(
          &Units.emplace_back(std::move(Code), To.Name, Context));
}

void Inputs::addFile(StringRef Name, MemoryBufferRef Bytes) {
  const file_magic Kind = identify_magic(Bytes.getBuffer());
  if (!is_contained({file_magic::elf_relocatable, file_magic::elf_shared_object,
                     file_magic::bitcode},
                    Kind))
    return;
  Input &New = All.emplace_back(
      Name.str(),
      checkIn(Name, SymbolicFile::createSymbolicFile(Bytes, Kind, &Context)));
  New.IsShared = Kind == file_magic::elf_shared_object;
  if (const auto *Object = dyn_cast<ObjectFile>(New.File.get())) {
    for (const SectionRef &Section : Object->sections())
      if (const StringRef Title = checkIn(Name, Section.getName());
          Title.starts_with(".tmdb."))
        addSection(New, Title, checkIn(Name, Section.getContents()));
    return;
  }
  for (const Module &M : cast<IRObjectFile>(*New.File).modules())
    for (const GlobalVariable &Global : M.globals())
      if (Global.getSection() == EmbeddedCode::Section &&
          Global.hasInitializer())
        if (const auto *Data =
                dyn_cast<ConstantDataArray>(Global.getInitializer()))
          addSection(New, Global.getSection(), Data->getRawDataValues());
}

// The first of the strongest wins.
void Inputs::indexSymbols() {
  Symbols.emplace();
  for (const Input &Each : All) {
    const auto Note = [&](const BasicSymbolRef &Symbol) {
      const uint32_t Flags = checkIn(Each.Name, Symbol.getFlags());
      if (!(Flags & SymbolRef::SF_Global) || (Flags & SymbolRef::SF_Undefined))
        return;
      SmallString<128> Name;
      raw_svector_ostream Out(Name);
      checkIn(Each.Name, Symbol.printName(Out));
      const int Strength = Each.IsShared                ? 1
                           : Flags & SymbolRef::SF_Weak ? 2
                                                        : 3;
      if (Choice &Best = (*Symbols)[Name]; Strength > Best.Strength)
        Best = {&Each, Strength};
    };
    if (Each.IsShared)
      for_each(cast<ELFObjectFileBase>(*Each.File).getDynamicSymbolIterators(),
               Note);
    else
      for_each(Each.File->symbols(), Note);
  }
}

const Input *Inputs::definerOf(StringRef Symbol) {
  if (!Symbols)
    indexSymbols();
  return Symbols->lookup(GlobalValue::dropLLVMManglingEscape(Symbol)).From;
}
