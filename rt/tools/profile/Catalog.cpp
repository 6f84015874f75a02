// Copies descriptions into the area, so that they outlast the process.
#include "tools/profile/Catalog.h"

#include "platform/OwnProcess.h"
#include "support/HashTable.h"
#include "tmdb/debug/Root.h"

#include <algorithm>
#include <bit>
#include <limits.h>
#include <link.h>
#include <stdlib.h>

namespace tmdb::profile {

static constinit HashTable<Ref> Known;
/// One more than the loader's count of added files, as of the last listing.
static uint64_t FilesLoaded;

void forgetCatalog() {
  Known.release();
  FilesLoaded = 0;
}

/// Returns the record with this kind and identity, and calls Make for a new
/// one.
template <typename Maker>
static Ref once(area::Kind Is, uint64_t Identity, Maker Make) {
  const uint64_t Key = extendHash(Identity, static_cast<uint64_t>(Is));
  if (const Ref *Found = Known.find(Key))
    return *Found;
  const Ref Made = Make();
  if (Made)
    Known[Key] = Made;
  return Made;
}

static Ref textOf(std::string_view Text) {
  return once(area::Kind::Filler, extendHash(0, Text),
              [&] { return appendText(Text); });
}

template <typename BlockOrSite>
static Ref appendPlace(const BlockOrSite &Source, const char *Detail,
                       uint64_t ReturnAddress) {
  return append(area::Kind::Place, area::Place{{},
                                               textOf(Source.Function.get()),
                                               textOf(Source.File.get()),
                                               textOf(Detail),
                                               Source.Line,
                                               Source.Column,
                                               ReturnAddress});
}

Ref placeOf(const abi::Site *Source) {
  if (!Source)
    return 0;
  // The key includes the line, because a site in a library that has since been
  // unloaded may have had the same address.
  return once(area::Kind::Place,
              extendHash(std::bit_cast<uintptr_t>(Source), Source->Line),
              [&] { return appendPlace(*Source, Source->Detail.get(), 0); });
}

Ref placeInLibrary() {
  return once(area::Kind::Place,
              std::bit_cast<uintptr_t>(&area::LibraryFunction), [] {
                area::Place Where = {};
                Where.Function = textOf(area::LibraryFunction);
                return append(area::Kind::Place, Where);
              });
}

Ref blockOf(const Scope &Outermost) {
  const abi::Block &Source = *Outermost.Source;
  const uint64_t Id = abi::blockId(Source, Outermost.Resume.ReturnAddress);
  return once(area::Kind::Block, Id, [&] {
    const Ref Where =
        appendPlace(Source, "", Source.Flags & abi::BlockFromItm ? Id : 0);
    return append(
        area::Kind::Block,
        area::Block{{}, Id, Source.Flags, Where, textOf(Source.Name.get())});
  });
}

Ref allocationOf(std::span<const uint64_t, area::AllocationDepth> Stack) {
  uint64_t Hash = 0;
  for (const uint64_t Frame : Stack)
    Hash = extendHash(Hash, Frame);
  return once(area::Kind::Allocation, Hash, [&] {
    area::Allocation New = {};
    std::ranges::copy(Stack, New.ReturnAddresses);
    return append(area::Kind::Allocation, New);
  });
}

static void listModule(const dl_phdr_info &File, bool IsProgram) {
  once(area::Kind::Module, extendHash(File.dlpi_addr, File.dlpi_name), [&] {
    char Path[PATH_MAX];
    // This fails for the vDSO, which has no file.
    if (!realpath(IsProgram ? kernel::linkToProgram() : File.dlpi_name, Path))
      return Ref{};
    return append(area::Kind::Module,
                  area::Module{{}, File.dlpi_addr, appendText(Path)});
  });
}

void listNewModules() {
  const OwnCalls Unrecorded;
  bool IsFirst = true;
  dl_iterate_phdr(
      [](dl_phdr_info *File, size_t, void *Argument) {
        bool &IsFirst = *static_cast<bool *>(Argument);
        // Stop at once if nothing new is loaded. The loader's lock, which is
        // held here, guards FilesLoaded.
        if (IsFirst && FilesLoaded == File->dlpi_adds + 1)
          return 1;
        FilesLoaded = File->dlpi_adds + 1;
        const MutexGuard Guard(AreaMutex);
        listModule(*File, IsFirst);
        IsFirst = false;
        return 0;
      },
      &IsFirst);
}

} // namespace tmdb::profile
