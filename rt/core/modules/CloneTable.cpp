// Changes to the table of clones.
#include "core/modules/CloneTable.h"

#include "support/Interpose.h"
#include "support/System.h"

namespace tmdb {

using namespace clones;

void *lookUpClone(const void *Function) {
  if (void *Clone = findInTable(Function)) [[likely]]
    return Clone;
  const void *Original = originalOf(Function);
  return Original ? findInTable(Original) : nullptr;
}

/// A tool may at any time replace the function in a module's entry with a hook.
/// The key is always the original function.
static const void *keyOf(const abi::CloneEntry &Entry) {
  const void *Function = Entry.Original;
  const void *Original = originalOf(Function);
  return Original ? Original : Function;
}

static void provide(Slot &Target, void *Clone, const abi::Module *Provider) {
  Target.Provider = Provider;
  // Release: a reader that sees the clone also sees the slot's key.
  Target.Clone.store(Clone, Release);
}

static void grow() {
  constexpr size_t FirstSize = 128;
  const size_t Size =
      Current.own() ? 2 * Current.own()->Slots.size() : FirstSize;
  auto *New = static_cast<Table *>(
      mapPages(sizeof(Table) + Size * sizeof(Slot), "the table of clones"));
  *New = {{reinterpret_cast<Slot *>(New + 1), Size}, 0};
  if (Current.own())
    for (const Slot &Old : Current.own()->Slots)
      if (Old.Provider) {
        findSlot(*New, Old.Function.own()) = Old;
        ++New->Used;
      }
  // Release: readers see the table filled.
  Current.store(New, Release);
}

static Slot &claimSlot(const void *Function) {
  if (!Current.own() || 2 * Current.own()->Used >= Current.own()->Slots.size())
    grow();
  Slot &Found = findSlot(*Current.own(), Function);
  if (!Found.Function.own()) {
    ++Current.own()->Used;
    // Relaxed: see findSlot.
    Found.Function.store(Function, Relaxed);
  }
  return Found;
}

static std::span<const abi::CloneEntry> clonesOf(const abi::Module &Module) {
  return {Module.ClonesBegin, Module.ClonesEnd};
}

void addClones(const abi::Module &Module, const abi::Module *Leaving) {
  for (const abi::CloneEntry &Entry : clonesOf(Module)) {
    // An undefined weak function has a null address.
    if (!Entry.Original || !Entry.Clone)
      continue;
    Slot &Target = claimSlot(keyOf(Entry));
    if (!Target.Provider || Target.Provider == Leaving)
      provide(Target, Entry.Clone, &Module);
  }
}

void removeClones(const abi::Module &Module) {
  if (!Current.own())
    return;
  for (const abi::CloneEntry &Entry : clonesOf(Module)) {
    Slot &Target = findSlot(*Current.own(), keyOf(Entry));
    if (Target.Provider == &Module)
      provide(Target, nullptr, nullptr);
  }
}

} // namespace tmdb
