// Orders the calls that fill one of glibc's caches, such as that of the time
// zone.
//
// glibc guards these caches with locks of its own, which no hook sees, and
// makes system calls while it holds them. A replay must take those locks in the
// recorded order, or the wrong thread would fill the cache and make the calls.
// So each function that is known to do this first takes a lock of the
// recorder's, which is an event. For other functions, Holding.cpp makes the
// right order likely.
#include "platform/Cleanups.h"
#include "support/Mutex.h"
#include "tools/record/HookTable.h"
#include "tools/record/Signals.h"

namespace tmdb::record {
namespace {

enum Cache : uint8_t { TimeZone, Locales, Pipes, Accounts, CacheCount };

/// A row for HookTable.h.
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

void hookCacheUsers() { hookTable<Users>(); }

} // namespace tmdb::record
