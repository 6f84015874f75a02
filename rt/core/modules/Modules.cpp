// Registers modules and their clones, and finds the clone for an indirect call.
#include "core/Startup.h"
#include "core/modules/CloneTable.h"
#include "core/state/Place.h"
#include "core/threads/Mutexes.h"
#include "libitm.h"
#include "support/Interpose.h"
#include "support/Report.h"
#include "support/Symbols.h"
#include "support/System.h"
#include "tmdb/abi/EntryPoints.h"

#include <stdlib.h>

using namespace tmdb;

// ModulesMutex guards these.

static size_t ModuleCount;
static size_t MostModules;
static bool Exiting;

// The entries of TMDB_LIBRARY_CLONE.
[[gnu::weak, gnu::visibility("hidden")]] extern const abi::CloneEntry
    LibraryClonesBegin[] __asm__("__start_tmdb_library_clones"),
    LibraryClonesEnd[] __asm__("__stop_tmdb_library_clones");
[[gnu::weak, gnu::visibility("hidden")]] extern const CloneFinder
    FindersBegin[] __asm__("__start_tmdb_clone_finders"),
    FindersEnd[] __asm__("__stop_tmdb_clone_finders");

static void addLibraryClones() {
  static abi::Module Library;
  if (Library.AbiVersion)
    return;
  Library.AbiVersion = abi::Version;
  Library.ClonesBegin = LibraryClonesBegin;
  Library.ClonesEnd = LibraryClonesEnd;
  addClones(Library);
  for (const CloneFinder Find : std::span(FindersBegin, FindersEnd))
    Find([](const abi::CloneEntry &Found) {
      Library.ClonesBegin = &Found;
      Library.ClonesEnd = &Found + 1;
      addClones(Library);
    });
  Library.ClonesBegin = Library.ClonesEnd = nullptr;
}

static void noteExit() {
  const MutexGuard Guard(ModulesMutex);
  Exiting = true;
}

void __tmdb_register_module(abi::Module *Module) {
  const ErrnoGuard SavedErrno;
  checkAbiVersion(Module, Module->AbiVersion);
  startRuntime();
  refreshInterposers();
  const MutexGuard Guard(ModulesMutex);
  addLibraryClones();
  Module->Next = Modules;
  Modules = Module;
  addClones(*Module);
  // noteExit must run before the modules' destructors. An atexit handler does
  // so only if it was added after the start-up libraries were initialized. This
  // code cannot tell when that is, so it adds one with each new module.
  // Comparing with MostModules keeps a library that is reloaded from adding
  // more.
  if (++ModuleCount > MostModules) {
    MostModules = ModuleCount;
    atexit(noteExit);
  }
}

void __tmdb_unregister_module(abi::Module *Module) {
  const MutexGuard Guard(ModulesMutex);
  abi::Module **Link = &Modules;
  while (*Link && *Link != Module)
    Link = &(*Link)->Next;
  if (!*Link)
    return;
  *Link = Module->Next;
  --ModuleCount;
  // At exit the code stays mapped, and other threads and later destructors may
  // still call it.
  if (Exiting)
    return;
  for (const abi::Module *Other = Modules; Other; Other = Other->Next)
    addClones(*Other, Module);
  removeClones(*Module);
}

// GCC's start-up files refer to these two functions weakly, and a weak
// reference pulls no member out of a static library. So they are in this file,
// which every program links, and not in rt/itm/.

void _ITM_registerTMCloneTable(void *Table, size_t Count) {
  auto *Module = static_cast<abi::Module *>(
      mapPages(sizeof(abi::Module), "a table of clones"));
  Module->AbiVersion = abi::Version;
  Module->ClonesBegin = static_cast<const abi::CloneEntry *>(Table);
  Module->ClonesEnd = Module->ClonesBegin + Count;
  __tmdb_register_module(Module);
}

void _ITM_deregisterTMCloneTable(void *Table) {
  abi::Module *Module;
  {
    const MutexGuard Guard(ModulesMutex);
    Module = Modules;
    while (Module && Module->ClonesBegin != Table)
      Module = Module->Next;
    if (!Module || Exiting)
      return;
  }
  __tmdb_unregister_module(Module);
  unmapPages(Module, sizeof(abi::Module));
}

[[gnu::noinline]] static void *findOtherwise(void *Function, bool MustExist,
                                             const abi::Site *Site) {
  if (void *Clone = lookUpClone(Function))
    return Clone;
  if (MustExist)
    fatal("the call at %s goes to %s, which has no transactional clone; "
          "declare that function transaction_safe and compile it with tmdb",
          Place(Site).Text, FunctionName(Function).Text);
  __tmdb_become_irrevocable(Site);
  return Function;
}

void *__tmdb_find_clone(Word Address, bool MustExist, const abi::Site *Site) {
  auto *Function = std::bit_cast<void *>(Address);
  if (void *Clone = clones::findInTable(Function)) [[likely]]
    return Clone;
  return findOtherwise(Function, MustExist, Site);
}
