// Reads the tables that a file's dynamic section points to.
#include "support/LoadedFile.h"

#include "support/System.h"

#include <dlfcn.h>
#include <string.h>
#include <string_view>
#include <sys/auxv.h>
#include <sys/mman.h>

namespace tmdb {

/// Marks a symbol's version as not the default.
static constexpr Elf64_Half HiddenVersion = 0x8000;

/// The tables of versions link their records by offsets, where 0 means none.
template <typename Type>
static const Type *follow(const void *From, Elf64_Word Offset) {
  return Offset ? reinterpret_cast<const Type *>(
                      static_cast<const char *>(From) + Offset)
                : nullptr;
}

Elf64_Xword LoadedFile::dynamicValue(Elf64_Sxword Tag) const {
  for (const Elf64_Dyn *Entry = Dynamic; Entry && Entry->d_tag; ++Entry)
    if (Entry->d_tag == Tag)
      return Entry->d_un.d_val;
  return 0;
}

template <typename Type> const Type *LoadedFile::table(Elf64_Sxword Tag) const {
  // The loader has added the base to some entries and not to others.
  const auto *Table = reinterpret_cast<const Type *>(dynamicValue(Tag));
  if (!Table || contains(Table))
    return Table;
  return reinterpret_cast<const Type *>(Base + dynamicValue(Tag));
}

LoadedFile::LoadedFile(const dl_phdr_info &Info)
    : Path(Info.dlpi_name), Base(Info.dlpi_addr),
      Headers(Info.dlpi_phdr, Info.dlpi_phnum) {
  for (const Elf64_Phdr &Header : Headers)
    if (Header.p_type == PT_DYNAMIC)
      Dynamic = reinterpret_cast<const Elf64_Dyn *>(Base + Header.p_vaddr);
  Symbols = table<Elf64_Sym>(DT_SYMTAB);
  Strings = table<char>(DT_STRTAB);
  Versions = table<Elf64_Half>(DT_VERSYM);
}

bool LoadedFile::isRelocated() const {
  // _dl_find_object learns of a file only once the loader has relocated it.
  dl_find_object Found;
  return !Dynamic || !_dl_find_object(const_cast<Elf64_Dyn *>(Dynamic), &Found);
}

const Elf64_Phdr *LoadedFile::segmentOf(const void *Address) const {
  const uintptr_t Offset = reinterpret_cast<uintptr_t>(Address) - Base;
  for (const Elf64_Phdr &Header : Headers)
    if (Header.p_type == PT_LOAD && Offset - Header.p_vaddr < Header.p_memsz)
      return &Header;
  return nullptr;
}

/// Visits the symbols that may have this name.
void LoadedFile::forEachCandidate(const char *Name,
                                  FunctionRef<void(uint32_t)> Visit) const {
  if (const auto *Gnu = table<uint32_t>(DT_GNU_HASH); Gnu && Gnu[0]) {
    const uint32_t BucketCount = Gnu[0], FirstSymbol = Gnu[1];
    const uint32_t *Buckets = Gnu + 4 + 2 * size_t{Gnu[2]};
    const uint32_t *Hashes = Buckets + BucketCount;
    uint32_t Hash = 5381;
    for (const unsigned char Letter : std::string_view(Name))
      Hash = Hash * 33 + Letter;
    // A set low bit ends the bucket.
    for (uint32_t I = Buckets[Hash % BucketCount]; I;
         I = Hashes[I - FirstSymbol] & 1 ? 0 : I + 1)
      Visit(I);
  } else if (const auto *SystemV = table<uint32_t>(DT_HASH)) {
    for (uint32_t I = 1, SymbolCount = SystemV[1]; I < SymbolCount; ++I)
      Visit(I);
  }
}

bool LoadedFile::hasVersion(uint32_t Symbol, const char *Version) const {
  if (!Versions || Versions[Symbol] <= VER_NDX_GLOBAL)
    return true;
  if (!Version)
    return !(Versions[Symbol] & HiddenVersion);
  for (const auto *Each = table<Elf64_Verdef>(DT_VERDEF); Each;
       Each = follow<Elf64_Verdef>(Each, Each->vd_next))
    if (const auto *Name = follow<Elf64_Verdaux>(Each, Each->vd_aux);
        Name && Each->vd_ndx == (Versions[Symbol] & ~HiddenVersion))
      return strcmp(Strings + Name->vda_name, Version) == 0;
  return false;
}

static void *functionOf(uintptr_t Base, const Elf64_Sym &Symbol) {
  void *Function = reinterpret_cast<void *>(Base + Symbol.st_value);
  if (ELF64_ST_TYPE(Symbol.st_info) == STT_GNU_IFUNC)
    Function = callResolver(Function);
  return Function;
}

void *LoadedFile::definitionOf(const char *Name, const char *Version) const {
  void *Function = nullptr;
  forEachCandidate(Name, [&](uint32_t I) {
    const Elf64_Sym &Symbol = Symbols[I];
    if (Symbol.st_shndx == SHN_UNDEF ||
        strcmp(Strings + Symbol.st_name, Name) != 0 || !hasVersion(I, Version))
      return;
    Function = functionOf(Base, Symbol);
  });
  return Function;
}

void LoadedFile::forEachReference(
    FunctionRef<void(const Reference &)> Visit) const {
  const auto VisitTable = [&](Elf64_Sxword Start, Elf64_Sxword Size) {
    for (const Elf64_Rela &Each :
         std::span(table<Elf64_Rela>(Start),
                   dynamicValue(Size) / sizeof(Elf64_Rela))) {
      const uint32_t Type = ELF64_R_TYPE(Each.r_info);
      const uint32_t Symbol = ELF64_R_SYM(Each.r_info);
      const bool IsCall = Type == CallRelocation;
      if ((IsCall || isAddressRelocation(Type)) &&
          Each.r_offset % alignof(void *) == 0)
        Visit({reinterpret_cast<void **>(Base + Each.r_offset),
               Strings + Symbols[Symbol].st_name, IsCall, Symbol});
    }
  };
  VisitTable(DT_RELA, DT_RELASZ);
  VisitTable(DT_JMPREL, DT_PLTRELSZ);
}

const char *LoadedFile::versionOf(const Reference &Wanted) const {
  if (!Versions)
    return nullptr;
  for (const auto *File = table<Elf64_Verneed>(DT_VERNEED); File;
       File = follow<Elf64_Verneed>(File, File->vn_next))
    for (const auto *Each = follow<Elf64_Vernaux>(File, File->vn_aux); Each;
         Each = follow<Elf64_Vernaux>(Each, Each->vna_next))
      if (Each->vna_other == (Versions[Wanted.Symbol] & ~HiddenVersion))
        return Strings + Each->vna_name;
  return nullptr;
}

static uintptr_t pageOf(uintptr_t Address) {
  return Address & -actualPageSize();
}

bool LoadedFile::isProtectedAfterLoading(uintptr_t Page) const {
  for (const Elf64_Phdr &Header : Headers)
    if (Header.p_type == PT_GNU_RELRO &&
        Page >= pageOf(Base + Header.p_vaddr) &&
        Page < pageOf(Base + Header.p_vaddr + Header.p_memsz))
      return true;
  return false;
}

std::span<void *> LoadedFile::wordsFixedByLoading() const {
  for (const Elf64_Phdr &Header : Headers)
    if (Header.p_type == PT_GNU_RELRO)
      return {reinterpret_cast<void **>(Base + Header.p_vaddr),
              Header.p_memsz / sizeof(void *)};
  return {};
}

void LoadedFile::replace(void **Slot, void *Old, void *New) const {
  const Elf64_Phdr *Segment = segmentOf(Slot);
  if (!Segment || !(Segment->p_flags & PF_W))
    return;
  const uintptr_t Page = pageOf(reinterpret_cast<uintptr_t>(Slot));
  const bool IsProtected = isProtectedAfterLoading(Page);
  if (IsProtected &&
      !kernel::protect(Page, actualPageSize(), PROT_READ | PROT_WRITE))
    return;
  // Release: a thread that calls New finds it ready.
  atomically(*Slot).replace(Old, New, Release);
  if (IsProtected)
    kernel::protect(Page, actualPageSize(), PROT_READ);
}

void LoadedFile::redefine(const char *Name, void *Old, void *New) const {
  forEachCandidate(Name, [&](uint32_t I) {
    auto &Symbol = const_cast<Elf64_Sym &>(Symbols[I]);
    if (Symbol.st_shndx == SHN_UNDEF ||
        strcmp(Strings + Symbol.st_name, Name) != 0 ||
        functionOf(Base, Symbol) != Old)
      return;
    // With an old linker, the symbols share pages with code.
    const Elf64_Word Flags = segmentOf(&Symbol)->p_flags;
    const int Protection = PROT_READ | (Flags & PF_W ? PROT_WRITE : 0) |
                           (Flags & PF_X ? PROT_EXEC : 0);
    const uintptr_t Page = pageOf(reinterpret_cast<uintptr_t>(&Symbol));
    const size_t Size = reinterpret_cast<uintptr_t>(&Symbol + 1) - Page;
    if (!kernel::protect(Page, Size, Protection | PROT_WRITE))
      return;
    Symbol.st_value = reinterpret_cast<uintptr_t>(New) - Base;
    Symbol.st_info = ELF64_ST_INFO(ELF64_ST_BIND(Symbol.st_info), STT_FUNC);
    kernel::protect(Page, Size, Protection);
  });
}

void forEachLoadedFile(FunctionRef<void(const LoadedFile &)> Visit) {
  dl_iterate_phdr(
      [](dl_phdr_info *Info, size_t, void *Visitor) {
        const LoadedFile File(*Info);
        const auto *Vdso = reinterpret_cast<void *>(getauxval(AT_SYSINFO_EHDR));
        if (!File.contains(Vdso))
          (*static_cast<decltype(Visit) *>(Visitor))(File);
        return 0;
      },
      &Visit);
}

void *findDefinition(const char *Name, const char *Version) {
  void *Function = nullptr;
  forEachLoadedFile([&](const LoadedFile &File) {
    if (!Function && File.isRelocated())
      Function = File.definitionOf(Name, Version);
  });
  return Function;
}

bool areDefinedTogether(const char *First, const char *Second) {
  dl_find_object One, Other;
  return !_dl_find_object(findDefinition(First), &One) &&
         !_dl_find_object(findDefinition(Second), &Other) &&
         One.dlfo_map_start == Other.dlfo_map_start;
}

} // namespace tmdb
