// The dynamic symbols and relocations of a file that the loader has mapped.
#ifndef TMDB_RT_SUPPORT_LOADEDFILE_H
#define TMDB_RT_SUPPORT_LOADEDFILE_H

#include "support/FunctionRef.h"

#include <link.h>
#include <span>

namespace tmdb {

/// A word that the loader fills with a symbol's address.
struct Reference {
  void **Slot;
  const char *Name;
  /// The loader may not fill it until the first call.
  bool MayBeLazy;
  uint32_t Symbol;
};

class LoadedFile {
public:
  explicit LoadedFile(const dl_phdr_info &Info);

  /// Empty for the executable.
  const char *path() const { return Path; }
  uintptr_t base() const { return Base; }

  /// False while another thread is still loading it.
  bool isRelocated() const;
  bool contains(const void *Address) const { return segmentOf(Address); }

  /// The function of this name that the file exports, or null. A null Version
  /// asks for the default version.
  void *definitionOf(const char *Name, const char *Version) const;

  void forEachReference(FunctionRef<void(const Reference &)> Visit) const;
  /// The version of the symbol that the reference asks for, or null for any.
  const char *versionOf(const Reference &Wanted) const;

  /// The data that becomes read-only once the file is loaded.
  std::span<void *> wordsFixedByLoading() const;
  /// Stores New in Slot, even if loading has made that read-only. Does nothing
  /// unless Slot is in this file's data, and still holds Old.
  void replace(void **Slot, void *Old, void *New) const;
  /// If the file exports Old under this name, changes its symbol so that later
  /// lookups find New.
  void redefine(const char *Name, void *Old, void *New) const;

private:
  template <typename Type> const Type *table(Elf64_Sxword Tag) const;
  Elf64_Xword dynamicValue(Elf64_Sxword Tag) const;
  const Elf64_Phdr *segmentOf(const void *Address) const;
  bool isProtectedAfterLoading(uintptr_t Page) const;
  bool hasVersion(uint32_t Symbol, const char *Version) const;
  void forEachCandidate(const char *Name,
                        FunctionRef<void(uint32_t)> Visit) const;

  const char *Path;
  uintptr_t Base;
  std::span<const Elf64_Phdr> Headers;
  const Elf64_Dyn *Dynamic = nullptr;
  const Elf64_Sym *Symbols;
  const char *Strings;
  const Elf64_Half *Versions;
};

/// Visits the files in the order of their loading, without the kernel's vDSO.
/// It holds the loader's lock on its list meanwhile, which is a recursive lock.
void forEachLoadedFile(FunctionRef<void(const LoadedFile &)> Visit);

/// What a call of Name reaches, or null. Unlike dlsym, this never gives an
/// executable's PLT entry, and uses neither the heap nor dlerror.
void *findDefinition(const char *Name, const char *Version = nullptr);

/// Whether calls of both functions reach one file.
bool areDefinedTogether(const char *First, const char *Second);

} // namespace tmdb

#endif
