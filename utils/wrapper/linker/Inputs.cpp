// Reads object files, archives, shared libraries and the bitcode of LTO.

#include "utils/wrapper/linker/Inputs.h"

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

Module &Unit::lazyModule() {
  if (!Loaded) {
    checkIn(File, Code.unpack(Bitcode));
    Loaded = checkIn(File,
                     getLazyBitcodeModule({toStringRef(Bitcode), File}, Context,
                                          /*ShouldLazyLoadMetadata=*/true));
  }
  return *Loaded;
}

Module &Unit::wholeModule() {
  checkIn(File, lazyModule().materializeAll());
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
  // The linker also lists the temporary objects of LTO, which are gone by now.
  if (Path.empty())
    return Line.starts_with("/") && Line.ends_with(".o");
  Opened &File = open(Path);
  if (!File.Archive) {
    File.Archive = checkIn(Path, Archive::create(*File.Bytes));
    Error Failure = Error::success();
    for (const Archive::Child &Child : File.Archive->children(Failure))
      File.Members[checkIn(Path, Child.getName())].push_back(
          checkIn(Path, Child.getMemoryBufferRef()));
    checkIn(Path, std::move(Failure));
  }
  const std::string Name = (Path + "(" + Member + ")").str();
  const auto &Found = File.Members[Member];
  if (Found.size() == 1 && IsNew)
    addFile(Name, Found[0]);
  else if (Found.size() > 1)
    ++Ambiguous.insert({Name, {Found, 0}}).first->second.Used;
  return true;
}

template <typename Visitor>
static void forEachGlobal(const SymbolicFile &File, bool IsShared,
                          Visitor Visit) {
  const auto Pass = [&](const BasicSymbolRef &Symbol) {
    const uint32_t Flags = checkIn(File.getFileName(), Symbol.getFlags());
    if (!(Flags & SymbolRef::SF_Global))
      return;
    SmallString<128> Name;
    raw_svector_ostream Out(Name);
    checkIn(File.getFileName(), Symbol.printName(Out));
    Visit(Name.str(), Flags);
  };
  if (IsShared)
    for_each(cast<ELFObjectFileBase>(File).getDynamicSymbolIterators(), Pass);
  else
    for_each(File.symbols(), Pass);
}

// The linker took the members that define a symbol which was still undefined.
// Each one may need more symbols, so this repeats until it finds no other.
void Inputs::resolveAmbiguousMembers() {
  for (size_t Before = 0;
       !Ambiguous.empty() && std::exchange(Before, All.size()) != All.size();) {
    Symbols.reset();
    StringSet<> Missing;
    for (const Input &Each : All)
      forEachGlobal(*Each.File, Each.IsShared,
                    [&](StringRef Name, uint32_t Flags) {
                      if (const Input *Definer = definerOf(Name);
                          !(Flags & SymbolRef::SF_Weak) &&
                          (!Definer || Definer->IsShared))
                        Missing.insert(Name);
                    });
    for (auto &[Name, Group] : Ambiguous) {
      const bool TookAll = Group.Used >= Group.Members.size();
      erase_if(Group.Members, [&](MemoryBufferRef Bytes) {
        bool IsUsed = TookAll;
        forEachGlobal(*checkIn(Name, SymbolicFile::createSymbolicFile(
                                         Bytes, file_magic::unknown, &Context)),
                      false, [&](StringRef Symbol, uint32_t Flags) {
                        IsUsed |= !(Flags & SymbolRef::SF_Undefined) &&
                                  Missing.erase(Symbol);
                      });
        if (!IsUsed || !Group.Used)
          return false;
        --Group.Used;
        addFile(Name, Bytes);
        return true;
      });
    }
  }
  Symbols.reset();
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

// As in the linker, a strong definition beats a weak one, and both beat a
// shared library's. Among equals, the first wins.
void Inputs::indexSymbols() {
  Symbols.emplace();
  for (const Input &Each : All)
    forEachGlobal(
        *Each.File, Each.IsShared, [&](StringRef Name, uint32_t Flags) {
          if (Flags & SymbolRef::SF_Undefined)
            return;
          const int Strength = Each.IsShared                ? 1
                               : Flags & SymbolRef::SF_Weak ? 2
                                                            : 3;
          if (Choice &Best = (*Symbols)[Name]; Strength > Best.Strength)
            Best = {&Each, Strength};
        });
}

const Input *Inputs::definerOf(StringRef Symbol) {
  if (!Symbols)
    indexSymbols();
  return Symbols->lookup(GlobalValue::dropLLVMManglingEscape(Symbol)).From;
}
