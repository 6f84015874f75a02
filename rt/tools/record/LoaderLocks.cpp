// Orders dlopen, dlclose and dlsym against each other, and against the creation
// of threads, by recording who takes the dynamic loader's own mutexes.
//
// The loader has two mutexes. dlopen and dlclose take the first for all their
// work. They then take the second, which guards thread-local storage, and which
// pthread_create needs too. The loader calls pthread_mutex_lock through a
// pointer of its own, which this file redirects.
//
// The loader also takes its mutexes in whichever thread first uses a symbol.
// That depends on timing, so only the locks of the calls above may be events.
#include "platform/Glibc.h"
#include "support/Interpose.h"
#include "support/LoadedFile.h"
#include "tools/record/Signals.h"

#include <dlfcn.h>
#include <sys/auxv.h>

namespace tmdb::record {

/// The loader's two mutexes. hookLoader finds them.
static pthread_mutex_t *LoadingMutex, *StorageMutex;
static int (*RealLock)(pthread_mutex_t *), (*RealTry)(pthread_mutex_t *),
    (*RealUnlock)(pthread_mutex_t *);
/// The thread's next lock of a loader's mutex is that of a dlopen or dlclose.
static thread_local bool IsAboutToLoad;

static void lockMutexInOrder(const char *What, pthread_mutex_t *Which) {
  lockInOrder(
      What,
      [&] {
        const Activity Before = setActivity(Activity::InsideLibrary);
        RealLock(Which);
        setActivity(Before);
      },
      [&] { return !RealTry(Which); });
}

/// Whether the calling thread holds LoadingMutex.
static bool isLoading() {
  const auto *Owner = std::bit_cast<const Atomic<int> *>(
      addressOf(LoadingMutex) + glibc::OwnerInMutex);
  // Relaxed: only this thread stores its own number there.
  return Owner->load(Relaxed) == kernel::threadId();
}

/// The loader calls this instead of pthread_mutex_lock.
static int lockForLoader(pthread_mutex_t *Which) {
  if (!StorageMutex)
    (LoadingMutex ? StorageMutex : LoadingMutex) = Which;
  if (mode() == Mode::Off || !(std::exchange(IsAboutToLoad, false) ||
                               (Which == StorageMutex && isLoading())))
    return RealLock(Which);
  lockMutexInOrder("loaded or closed a library", Which);
  return 0;
}

/// Hooks dlopen or dlclose. It must be a tail call, because the return address
/// tells dlopen whose search path to use.
template <bool Opens> static void *hookLoading(void *Subject, int Flags) {
  IsAboutToLoad = mode() != Mode::Off;
  [[clang::musttail]] return reinterpret_cast<decltype(&hookLoading<Opens>)>(
      NextAfter<hookLoading<Opens>>)(Subject, Flags);
}

static void *hookDlsym(void *Handle, const char *Name) {
  const auto Real =
      reinterpret_cast<decltype(&hookDlsym)>(NextAfter<hookDlsym>);
  // With these two handles, dlsym's result depends on its return address.
  if (mode() == Mode::Off || Handle == RTLD_DEFAULT || Handle == RTLD_NEXT)
      [[clang::musttail]]
    return Real(Handle, Name);
  // The mutex is recursive, so dlsym's own lock then succeeds at once.
  lockMutexInOrder("dlsym", LoadingMutex);
  void *Found = Real(Handle, Name);
  RealUnlock(LoadingMutex);
  return Found;
}

void lockOutLoader() {
  if (StorageMutex)
    lockMutexInOrder("created a thread", StorageMutex);
}

void admitLoader() {
  if (StorageMutex)
    RealUnlock(StorageMutex);
}

template <typename Function>
static void find(Function &Into, const char *Name) {
  Into = reinterpret_cast<Function>(findDefinition(Name));
}

void hookLoader() {
  find(RealLock, "pthread_mutex_lock");
  find(RealTry, "pthread_mutex_trylock");
  find(RealUnlock, "pthread_mutex_unlock");
  forEachLoadedFile([](const LoadedFile &File) {
    if (File.base() == getauxval(AT_BASE))
      for (void *&Slot : File.wordsFixedByLoading())
        if (Slot == reinterpret_cast<void *>(RealLock))
          File.replace(&Slot, Slot, reinterpret_cast<void *>(lockForLoader));
  });
  // This dlopen takes both mutexes, from which lockForLoader learns their
  // addresses.
  decltype(&dlopen) Open = nullptr;
  find(Open, "dlopen");
  Open(nullptr, RTLD_LAZY);
  if (StorageMutex)
    interpose({hook<hookLoading<true>>("dlopen"),
               hook<hookLoading<false>>("dlclose"), hook<hookDlsym>("dlsym")});
}

} // namespace tmdb::record
