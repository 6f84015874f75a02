// Changes a function's address in glibc's table of dynamic symbols.
#include "support/System.h"
#include "tools/record/HeapSpans.h"

#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>

namespace tmdb::record {

/// The loader has relocated these entries.
static uintptr_t tableOf(const link_map &File, Elf64_Sxword Tag) {
  const Elf64_Dyn *Entry = File.l_ld;
  while (Entry->d_tag != DT_NULL && Entry->d_tag != Tag)
    ++Entry;
  return Entry->d_un.d_ptr;
}

/// With an old linker, the symbols share pages with code.
static int protectionOf(const Dl_info &File, uintptr_t Address) {
  const auto Base = reinterpret_cast<uintptr_t>(File.dli_fbase);
  const auto &Header = *static_cast<const Elf64_Ehdr *>(File.dli_fbase);
  const auto *Segments =
      reinterpret_cast<const Elf64_Phdr *>(Base + Header.e_phoff);
  for (const Elf64_Phdr *Each = Segments; Each != Segments + Header.e_phnum;
       ++Each)
    if (Each->p_type == PT_LOAD &&
        Address - Base - Each->p_vaddr < Each->p_memsz)
      return PROT_READ | (Each->p_flags & PF_W ? PROT_WRITE : 0) |
             (Each->p_flags & PF_X ? PROT_EXEC : 0);
  return PROT_READ;
}

void rebindSymbol(const char *Name, void *Function, void *Hook) {
  Dl_info Info;
  link_map *File = nullptr;
  if (!dladdr1(Function, &Info, reinterpret_cast<void **>(&File),
               RTLD_DL_LINKMAP))
    return;
  const uintptr_t Hashes = tableOf(*File, DT_HASH);
  const auto *Names = reinterpret_cast<const char *>(tableOf(*File, DT_STRTAB));
  auto *Symbol = reinterpret_cast<Elf64_Sym *>(tableOf(*File, DT_SYMTAB));
  // Without the older hash table nothing counts them, but their names follow.
  const void *End = Names;
  if (Hashes)
    End = Symbol + reinterpret_cast<const uint32_t *>(Hashes)[1];
  for (; Symbol + 1 <= End; ++Symbol) {
    if (File->l_addr + Symbol->st_value !=
            reinterpret_cast<uintptr_t>(Function) ||
        strcmp(Names + Symbol->st_name, Name) != 0)
      continue;
    const uintptr_t Page =
        reinterpret_cast<uintptr_t>(&Symbol->st_value) & -PageSize;
    const int Protection = protectionOf(Info, Page);
    if (systemCall(SYS_mprotect, Page, PageSize, Protection | PROT_WRITE))
      return;
    Symbol->st_value = reinterpret_cast<uintptr_t>(Hook) - File->l_addr;
    systemCall(SYS_mprotect, Page, PageSize, Protection);
  }
}

} // namespace tmdb::record
