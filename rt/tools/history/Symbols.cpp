// Reads the symbol tables of loaded files, and demangles the names of
// variables. The runtime does not depend on the C++ library and so cannot use
// its demangler. The small one here leaves a name mangled if it has template
// arguments.
#include "tools/history/Symbols.h"

#include "platform/OwnProcess.h"
#include "platform/SystemCalls.h"
#include "support/LoadedFile.h"
#include "support/System.h"

#include <algorithm>
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <span>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

using std::string_view;

namespace tmdb::history {

/// Stands in for substr, which may throw and so needs the C++ library.
static string_view prefixOf(string_view Text, size_t Most) {
  return {Text.begin(), std::min(Most, Text.size())};
}

static bool consume(string_view &Text, string_view Prefix) {
  if (!Text.starts_with(Prefix))
    return false;
  Text.remove_prefix(Prefix.size());
  return true;
}

/// Consumes a length and then that many characters, as in `5Total`. Returns the
/// characters, or nothing if Text does not begin with a length.
static string_view consumeIdentifier(string_view &Text) {
  size_t Length = 0;
  for (; !Text.empty() && Text[0] >= '0' && Text[0] <= '9' &&
         Length < Text.size();
       Text.remove_prefix(1))
    Length = 10 * Length + (Text[0] - '0');
  const string_view Name = prefixOf(Text, Length);
  Text.remove_prefix(Name.size());
  return Name;
}

static void addComponent(Global &To, string_view Name) {
  for (const string_view Part : {string_view(To.Length ? "::" : ""), Name}) {
    const size_t Size = std::min(Part.size(), sizeof(To.Name) - To.Length);
    std::copy_n(Part.begin(), Size, To.Name + To.Length);
    To.Length += Size;
  }
}

/// Consumes a plain or nested name of the Itanium ABI's grammar, and appends it
/// to the global's name. Returns false for any other, such as a template's.
static bool consumeName(string_view &Text, Global &To) {
  const bool IsNested = consume(Text, "N");
  consume(Text, "K");
  if (consume(Text, "St"))
    addComponent(To, "std");
  do {
    consume(Text, "L");
    const string_view Name = consumeIdentifier(Text);
    if (Name.empty())
      return false;
    if (!Name.starts_with("_GLOBAL__N"))
      addComponent(To, Name);
    while (consume(Text, "B"))
      consumeIdentifier(Text);
  } while (IsNested && !consume(Text, "E"));
  return true;
}

/// Demangles a function's static variable. The symbol has the function's name,
/// its parameter types, an `E` and the variable's name. The types are not
/// parsed: this looks for an `E` and a name that only a suffix may follow.
static bool consumeLocalName(string_view Text, Global &To) {
  if (!consumeName(Text, To))
    return false;
  for (; !Text.empty(); Text.remove_prefix(1)) {
    string_view Rest = Text;
    if (!consume(Rest, "E"))
      continue;
    const string_view Name = consumeIdentifier(Rest);
    if (!Name.empty() && (Rest.empty() || Rest[0] == '_' || Rest[0] == 'B')) {
      addComponent(To, Name);
      return true;
    }
  }
  return false;
}

static void setName(Global &To, string_view Symbol) {
  // Drops a version, as in `stdout@GLIBC_2.2.5`.
  Symbol = prefixOf(Symbol, Symbol.find('@'));
  if (string_view Rest = Symbol; consume(Rest, "_Z")) {
    if (consume(Rest, "Z")
            ? consumeLocalName(Rest, To)
            : consumeName(Rest, To) && (Rest.empty() || Rest[0] == '.'))
      return;
    To.Length = 0;
  }
  // In C, a function's static variable is named `function.name`. The compiler
  // may append `.NUMBER` or `.llvm.HASH` to any name, and those are dropped.
  do {
    const string_view Name = prefixOf(Symbol, Symbol.find('.'));
    addComponent(To, Name);
    Symbol.remove_prefix(Name.size());
  } while (consume(Symbol, ".") && !Symbol.empty() && Symbol[0] > '9' &&
           !Symbol.starts_with("llvm."));
}

namespace {

class MappedFile : NonCopyable {
public:
  /// An empty path, which is what the loader has for the executable, opens
  /// that.
  explicit MappedFile(const char *Path) {
    const long Descriptor =
        sys::open(*Path ? Path : kernel::linkToProgram(), O_RDONLY | O_CLOEXEC);
    if (Descriptor < 0)
      return;
    const long Size = sys::lseek(Descriptor, 0, SEEK_END);
    const long Start =
        sys::mmap(0, Size, PROT_READ, MAP_PRIVATE, Descriptor, 0);
    sys::close(Descriptor);
    if (Start > 0)
      Bytes = {reinterpret_cast<const char *>(Start),
               static_cast<size_t>(Size)};
  }
  ~MappedFile() { sys::munmap(Bytes.data(), Bytes.size()); }

  /// Views Size bytes at Offset as an array. The result is empty if the range
  /// is misaligned or not within the file.
  template <typename Type>
  std::span<const Type> table(uint64_t Offset, uint64_t Size) const {
    if (Offset > Bytes.size() || Size > Bytes.size() - Offset ||
        Offset % alignof(Type))
      return {};
    return {reinterpret_cast<const Type *>(Bytes.data() + Offset),
            Size / sizeof(Type)};
  }

private:
  std::span<const char> Bytes;
};

} // namespace

static void
forEachSymbol(const char *Path,
              FunctionRef<void(const Elf64_Sym &, string_view)> Visit) {
  const MappedFile File(Path);
  const auto Header = File.table<Elf64_Ehdr>(0, sizeof(Elf64_Ehdr));
  if (Header.empty())
    return;
  const auto Sections = File.table<Elf64_Shdr>(
      Header[0].e_shoff, Header[0].e_shnum * sizeof(Elf64_Shdr));
  auto Table = std::ranges::find(Sections, SHT_SYMTAB, &Elf64_Shdr::sh_type);
  if (Table == Sections.end())
    Table = std::ranges::find(Sections, SHT_DYNSYM, &Elf64_Shdr::sh_type);
  if (Table == Sections.end() || Table->sh_link >= Sections.size())
    return;
  const Elf64_Shdr &Strings = Sections[Table->sh_link];
  const auto Text = File.table<char>(Strings.sh_offset, Strings.sh_size);
  for (const Elf64_Sym &Each :
       File.table<Elf64_Sym>(Table->sh_offset, Table->sh_size)) {
    const unsigned Type = ELF64_ST_TYPE(Each.st_info);
    if ((Type != STT_OBJECT && Type != STT_TLS) || !Each.st_size ||
        Each.st_shndx == SHN_UNDEF || Each.st_name >= Text.size())
      continue;
    const char *Name = &Text[Each.st_name];
    Visit(Each, {Name, strnlen(Name, Text.size() - Each.st_name)});
  }
}

static Global globalOf(const Elf64_Sym &Symbol, string_view Name,
                       uint64_t Base) {
  Global Result = {Base + Symbol.st_value, Symbol.st_size,
                   ELF64_ST_TYPE(Symbol.st_info) == STT_TLS};
  setName(Result, Name);
  return Result;
}

void forEachGlobal(FunctionRef<void(const Global &)> Visit) {
  forEachLoadedFile([&](const LoadedFile &File) {
    forEachSymbol(File.path(), [&](const Elf64_Sym &Symbol, string_view Name) {
      Visit(globalOf(Symbol, Name, File.base()));
    });
  });
}

Global globalAt(uint64_t Address) {
  Global Result;
  dl_find_object Found;
  if (_dl_find_object(reinterpret_cast<void *>(Address), &Found))
    return Result;
  const link_map &File = *Found.dlfo_link_map;
  forEachSymbol(File.l_name, [&](const Elf64_Sym &Symbol, string_view Name) {
    if (ELF64_ST_TYPE(Symbol.st_info) == STT_OBJECT &&
        Address - File.l_addr - Symbol.st_value < Symbol.st_size)
      Result = globalOf(Symbol, Name, File.l_addr);
  });
  return Result;
}

} // namespace tmdb::history
