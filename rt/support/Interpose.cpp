// Keeps the list of hooks, and points each file's references at the newest.
#include "support/Interpose.h"

#include "support/Arena.h"
#include "support/LoadedFile.h"
#include "support/System.h"

#include <string.h>

namespace tmdb {
namespace {

struct Redirection {
  const char *Name;
  void *Hook;
  void *Original;
  const Redirection *Older;
};

} // namespace

/// The list only grows, and is read without a lock.
static constinit Atomic<const Redirection *> Newest = {};
/// How many files the loader had ever loaded when redirectAllFiles last ran, or
/// 0 if that had to skip one.
static uint64_t RedirectedLoads;
static void *(*NextDlsym)(void *, const char *);

static const Redirection *newest() {
  // Acquire: pairs with the release in add.
  return Newest.load(Acquire);
}

static const Redirection *newestFor(const char *Name) {
  const Redirection *Each = newest();
  while (Each && (*Each->Name != *Name || strcmp(Each->Name, Name) != 0))
    Each = Each->Older;
  return Each;
}

void *originalOf(const void *Hook) {
  for (const Redirection *Each = newest(); Each; Each = Each->Older)
    if (Each->Hook == Hook)
      return Each->Original;
  return nullptr;
}

unsigned countHooks(const char *Name) {
  unsigned Count = 0;
  for (const Redirection *Each = newest(); Each; Each = Each->Older)
    Count += strcmp(Each->Name, Name) == 0;
  return Count;
}

void *hookFor(void *Function) {
  for (const Redirection *Each = newest(); Each; Each = Each->Older)
    if (Each->Original == Function)
      return Each->Hook;
  return Function;
}

/// The loader's lock guards all changes, and dl_iterate_phdr is the way to hold
/// it. A mutex of our own could deadlock with that lock, since the program may
/// call dlsym while it holds the loader's.
static void withLoaderLock(FunctionRef<void(uint64_t Loads)> Action) {
  const ErrnoGuard Guard;
  dl_iterate_phdr(
      [](dl_phdr_info *Info, size_t, void *Given) {
        (*static_cast<decltype(Action) *>(Given))(Info->dlpi_adds);
        return 1;
      },
      &Action);
}

/// Whether a reference that holds Value would reach Target's function. It may
/// instead lead to another version of the function, to something that the
/// program stored there, or to the executable's PLT, whose own reference is
/// redirected.
static bool leadsTo(const Redirection &Target, const LoadedFile &File,
                    const Reference &Use, void *Value) {
  if (Value == Target.Original || originalOf(Value) == Target.Original)
    return true;
  const bool IsUnbound = Use.MayBeLazy && File.contains(Value) &&
                         Value != File.definitionOf(Use.Name, nullptr);
  if (!IsUnbound)
    return false;
  void *Defined = findDefinition(Use.Name, File.versionOf(Use));
  return Defined == Target.Original || originalOf(Defined) == Target.Original;
}

static void redirectReferences(const LoadedFile &File) {
  File.forEachReference([&](const Reference &Use) {
    const Redirection *Target = newestFor(Use.Name);
    if (!Target)
      return;
    // Relaxed: replace checks the value again.
    void *Value = atomically(*Use.Slot).load(Relaxed);
    if (Value != Target->Hook && leadsTo(*Target, File, Use, Value))
      File.replace(Use.Slot, Value, Target->Hook);
  });
}

static void redirectAllFiles(uint64_t Loads) {
  RedirectedLoads = Loads;
  forEachLoadedFile([](const LoadedFile &File) {
    if (File.isRelocated())
      redirectReferences(File);
    else
      RedirectedLoads = 0;
  });
}

void refreshInterposers() {
  if (newest())
    withLoaderLock([](uint64_t Loads) {
      if (Loads != RedirectedLoads)
        redirectAllFiles(Loads);
    });
}

void exportInterposers() {
  forEachLoadedFile([](const LoadedFile &File) {
    for (const Redirection *Each = newest(); Each; Each = Each->Older)
      File.redefine(Each->Name, Each->Original, Each->Hook);
  });
}

static void *refreshThenDlsym(void *Handle, const char *Name) {
  refreshInterposers();
  // The return address tells dlsym where RTLD_NEXT starts.
  [[clang::musttail]] return NextDlsym(Handle, Name);
}

static void add(const Interposer &Wanted) {
  static constinit Arena Records;
  const Redirection *Earlier = newestFor(Wanted.Name);
  void *Original = Earlier ? Earlier->Original : findDefinition(Wanted.Name);
  // Skip a hook that is installed already, or it would end up calling itself.
  for (const Redirection *Each = Earlier; Each; Each = Each->Older)
    if (Each->Hook == Wanted.Hook && strcmp(Each->Name, Wanted.Name) == 0)
      return;
  if (!Original)
    return;
  *Wanted.Next = Earlier ? Earlier->Hook : Original;
  Redirection &Record = *Records.create<Redirection>();
  Record = {Wanted.Name, Wanted.Hook, Original, Newest.own()};
  // Release: readers see the record filled.
  Newest.store(&Record, Release);
}

bool interpose(std::span<const Interposer> Hooks) {
  withLoaderLock([&](uint64_t Loads) {
    const Redirection *const Before = Newest.own();
    add({"dlsym", reinterpret_cast<void *>(refreshThenDlsym),
         reinterpret_cast<void **>(&NextDlsym)});
    // A static program exports no dlsym.
    if (!Newest.own() || Hooks.empty())
      return;
    for (const Interposer &Wanted : Hooks)
      add(Wanted);
    if (Newest.own() != Before || Loads != RedirectedLoads)
      redirectAllFiles(Loads);
  });
  return newest();
}

} // namespace tmdb
