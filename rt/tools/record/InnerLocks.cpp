// glibc guards its caches with locks of its own, which no hook sees, and makes
// system calls while it holds them. A replay must take those locks in the
// recorded order, or the wrong thread would fill the cache. So the functions
// that are known to do this first take a lock that is recorded. For the rest,
// Holding.cpp makes the right order likely.
#include "platform/Cleanups.h"
#include "platform/Glibc.h"
#include "support/LoadedFile.h"
#include "support/Mutex.h"
#include "tools/record/HookTable.h"
#include "tools/record/Signals.h"

#include <dlfcn.h>
#include <sys/auxv.h>

namespace tmdb::record {
namespace {

enum Cache : uint8_t { TimeZone, Locales, Pipes, Accounts, CacheCount };

struct CacheUsers {
  long run(const char *Name, void *Real, const Arguments &Given) const;

  Names Functions;
  Cache Uses;
};

} // namespace

static Mutex CacheLocks[CacheCount];
static thread_local bool IsHeld[CacheCount];

static void unlock(Cache Which) {
  if (std::exchange(IsHeld[Which], false))
    CacheLocks[Which].unlock();
}

void stopUsingPipes() { unlock(Pipes); }

long CacheUsers::run(const char *Name, void *Real,
                     const Arguments &Given) const {
  if (IsHeld[Uses])
    return Given.passTo(Real);
  takeSignals();
  lockInOrder(
      Name, [&] { CacheLocks[Uses].lock(); },
      [&] { return CacheLocks[Uses].tryLock(); });
  IsHeld[Uses] = true;
  long Result = 0;
  callWithRescue([&] { Result = Given.passTo(Real); }, [&] { unlock(Uses); });
  unlock(Uses);
  return Result;
}

constexpr CacheUsers Users[] = {
    {Names("tzset", "localtime", "localtime_r", "gmtime", "gmtime_r", "mktime",
           "timegm", "ctime", "ctime_r", "strftime", "strftime_l"),
     TimeZone},
    {Names("setlocale", "newlocale", "__newlocale", "freelocale",
           "__freelocale", "iconv_open", "iconv_close"),
     Locales},
    {Names("popen", "pclose"), Pipes},
    {Names("getpwnam", "getpwnam_r", "getpwuid", "getpwuid_r", "getgrnam",
           "getgrnam_r", "getgrgid", "getgrgid_r"),
     Accounts},
};

// The loader takes its mutexes through a pointer. dlopen takes one for all its
// work, and then one for thread-local storage, which pthread_create needs too.
// It also takes them for whichever thread first uses a symbol, which must not
// be an event.

static pthread_mutex_t *LoadingMutex, *StorageMutex;
static int (*RealLock)(pthread_mutex_t *), (*RealTry)(pthread_mutex_t *),
    (*RealUnlock)(pthread_mutex_t *);
static thread_local bool IsAboutToLoad;

static void lockInOrder(const char *What, pthread_mutex_t *Which) {
  const Activity Before = OwnActivity;
  lockInOrder(
      What,
      [&] {
        setActivity(Activity::Creating);
        RealLock(Which);
        setActivity(Before);
      },
      [&] { return !RealTry(Which); });
}

static bool isLoading() {
  const auto *Owner = std::bit_cast<const Atomic<int> *>(
      addressOf(LoadingMutex) + glibc::OwnerInMutex);
  // Relaxed: only this thread stores its own number there.
  return Owner->load(Relaxed) == kernel::threadId();
}

static int lockForLoader(pthread_mutex_t *Which) {
  if (!StorageMutex)
    (LoadingMutex ? StorageMutex : LoadingMutex) = Which;
  if (mode() == Mode::Off || !(std::exchange(IsAboutToLoad, false) ||
                               (Which == StorageMutex && isLoading())))
    return RealLock(Which);
  lockInOrder("loaded or closed a library", Which);
  return 0;
}

/// The return address tells dlopen whose search path to use.
template <bool Opens> static void *hookLoading(void *Subject, int Flags) {
  IsAboutToLoad = mode() != Mode::Off;
  [[clang::musttail]] return reinterpret_cast<decltype(&hookLoading<Opens>)>(
      NextAfter<hookLoading<Opens>>)(Subject, Flags);
}

static void *hookDlsym(void *Handle, const char *Name) {
  const auto Real =
      reinterpret_cast<decltype(&hookDlsym)>(NextAfter<hookDlsym>);
  // With these two handles, it goes by its return address.
  if (mode() == Mode::Off || Handle == RTLD_DEFAULT || Handle == RTLD_NEXT)
      [[clang::musttail]]
    return Real(Handle, Name);
  lockInOrder("dlsym", LoadingMutex);
  void *Found = Real(Handle, Name);
  RealUnlock(LoadingMutex);
  return Found;
}

void lockOutLoader() {
  if (StorageMutex)
    lockInOrder("created a thread", StorageMutex);
}

void admitLoader() {
  if (StorageMutex)
    RealUnlock(StorageMutex);
}

template <typename Function>
static void find(Function &Into, const char *Name) {
  Into = reinterpret_cast<Function>(findDefinition(Name));
}

static void hookLoader() {
  find(RealLock, "pthread_mutex_lock");
  find(RealTry, "pthread_mutex_trylock");
  find(RealUnlock, "pthread_mutex_unlock");
  forEachLoadedFile([](const LoadedFile &File) {
    if (File.base() == getauxval(AT_BASE))
      for (void *&Slot : File.wordsFixedByLoading())
        if (Slot == reinterpret_cast<void *>(RealLock))
          File.replace(&Slot, Slot, reinterpret_cast<void *>(lockForLoader));
  });
  // This shows which the two mutexes are.
  decltype(&dlopen) Open = nullptr;
  find(Open, "dlopen");
  Open(nullptr, RTLD_LAZY);
  if (StorageMutex)
    interpose({hook<hookLoading<true>>("dlopen"),
               hook<hookLoading<false>>("dlclose"), hook<hookDlsym>("dlsym")});
}

void hookInnerLocks() {
  hookTable<Users>();
  hookLoader();
}

} // namespace tmdb::record
