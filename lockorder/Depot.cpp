// The depot's tables, in which a hash of its contents finds each copy.
#include "lockorder/Depot.h"

#include "lockorder/views/WaitingStack.h"
#include "support/Arena.h"
#include "support/HashTable.h"
#include "tools/common/Stacks.h"

#include <bit>
#include <dlfcn.h>

namespace tmdb::lockorder {

static constinit Arena Storage;
static constinit HashTable<const SourcePlace *> Places;
static constinit HashTable<const CallStack *> Stacks;
static constinit Vector<uintptr_t> Frames;

bool isReadable(const RelativeString &Text) {
  const auto IsLoaded = [](const void *Address) {
    dl_find_object File;
    return !_dl_find_object(const_cast<void *>(Address), &File);
  };
  char Bytes[sizeof(Text)];
  // Asking the dynamic loader is quicker than reading through the kernel, but
  // the loader may not know a static program's data.
  return (IsLoaded(&Text) ||
          kernel::readSafely(Bytes, std::bit_cast<uintptr_t>(&Text),
                             sizeof(Bytes))) &&
         (IsLoaded(Text.get()) ||
          kernel::readSafely(Bytes, std::bit_cast<uintptr_t>(Text.get()), 1));
}

template <typename BlockOrSite>
static const SourcePlace *keepPlaceOf(const BlockOrSite &Record) {
  if (!isReadable(Record.Function) || !isReadable(Record.File))
    return nullptr;
  const std::string_view Function = Record.Function.get();
  const std::string_view File = Record.File.get();
  if (File.empty())
    return nullptr;
  const SourcePlace *&Kept = Places[extendHash(
      extendHash(extendHash(Record.Line, Record.Column), File), Function)];
  if (!Kept)
    Kept = &(*Storage.create<SourcePlace>() = {Storage.copy(Function),
                                               Storage.copy(File), Record.Line,
                                               Record.Column});
  return Kept;
}

const SourcePlace *keepPlace(const Site *Source, const Block *SourceBlock) {
  if (Source)
    return keepPlaceOf(*Source);
  return SourceBlock ? keepPlaceOf(*SourceBlock) : nullptr;
}

static const CallStack *keepFrames() {
  uint64_t Key = 0;
  for (const uintptr_t Frame : Frames)
    Key = extendHash(Key, Frame);
  const CallStack *&Kept = Stacks[Key];
  if (!Kept) {
    auto *Copy = static_cast<uintptr_t *>(
        Storage.allocate(Frames.size() * sizeof(uintptr_t)));
    std::ranges::copy(Frames, Copy);
    Kept = &(*Storage.create<CallStack>() = {Copy, Frames.size()});
  }
  Frames.clear();
  return Kept;
}

const CallStack *keepOwnStack(uintptr_t ReturnAddress) {
  unwindFrom(ReturnAddress, [](uintptr_t Frame) { Frames.push(Frame); });
  return keepFrames();
}

const CallStack *keepStackOf(const LockThread &Waiter) {
  views::forEachWaitingFrame(Waiter.Wait, Waiter.StackEnd, kernel::readSafely,
                             [](uintptr_t Frame) { Frames.push(Frame); });
  return keepFrames();
}

} // namespace tmdb::lockorder
