// Follows fcntl, ioctl and prctl. Which buffer these calls fill depends on
// their request argument. A request that is not listed here gets a warning
// while recording.
#include "tools/record/Calls.h"

#include <fcntl.h>
#include <net/if.h>
#include <optional>
#include <sys/ioctl.h>

namespace tmdb::record {

/// How many bytes a request writes through the next argument, or nothing if the
/// request is unknown.
using Filled = std::optional<size_t>;

static long follow(const SystemCall &Made, size_t RequestAt, Filled Size) {
  const long Result = Made.capture();
  if (Result >= 0 && Size)
    transfer(Made.pointer(RequestAt + 1), *Size);
  else if (Result >= 0)
    addWarning("it called %s with request %#x, which tmdb does not understand",
               treatmentOf(Made.Number).Name, Made.integer(RequestAt));
  return Result;
}

static Filled filledByFcntl(int Request) {
  switch (Request) {
  case F_GETLK:
  case F_OFD_GETLK:
    return sizeof(struct flock);
  case F_GETOWN_EX:
    return sizeof(f_owner_ex);
  case F_GET_RW_HINT:
  case F_GET_FILE_RW_HINT:
    return sizeof(uint64_t);
  default:
    // The rest of the requests that Linux 6.1 has fill nothing.
    if ((Request >= F_DUPFD && Request <= F_SETOWN_EX) ||
        Request == F_OFD_SETLK || Request == F_OFD_SETLKW ||
        (Request >= F_SETLEASE && Request <= F_SET_FILE_RW_HINT))
      return 0;
    return {};
  }
}

long followFcntl(const SystemCall &Made) {
  const int Request = Made.integer(1);
  const long Result = follow(Made, 1, filledByFcntl(Request));
  if (Result >= 0 && (Request == F_DUPFD || Request == F_DUPFD_CLOEXEC))
    setDestination(Result, destinationOf(Made.integer(0)));
  return Result;
}

static Filled filledByIoctl(unsigned Request) {
  // The sizes of the kernel's termios and termios2.
  constexpr size_t Settings = 36, SettingsWithSpeeds = 44;
  using NewSettings = char[SettingsWithSpeeds];
  switch (Request) {
  case TCGETS:
    return Settings;
  case _IOR('T', 0x2a, NewSettings):
    return SettingsWithSpeeds;
  case TIOCGWINSZ:
    return sizeof(winsize);
  case FIONREAD:
  case TIOCOUTQ:
  case TIOCGPGRP:
  case TIOCGSID:
  case TIOCGPTN:
  case TIOCMGET:
  case SIOCATMARK:
    return sizeof(int);
  case SIOCGIFNAME:
  case SIOCGIFFLAGS:
  case SIOCGIFADDR:
  case SIOCGIFBRDADDR:
  case SIOCGIFNETMASK:
  case SIOCGIFMTU:
  case SIOCGIFHWADDR:
  case SIOCGIFINDEX:
    return sizeof(ifreq);
  case TCSETS ... TCSETSF:
  case _IOW('T', 0x2b, NewSettings)... _IOW('T', 0x2d, NewSettings):
  case TCSBRK ... TIOCSCTTY:
  case TIOCSPGRP:
  case TIOCSWINSZ:
  case TIOCNOTTY:
  case TIOCSPTLCK:
  case TIOCGPTPEER:
  case FIONBIO:
  case FIONCLEX ... FIOASYNC:
    return 0;
  default:
    return {};
  }
}

long followIoctl(const SystemCall &Made) {
  return follow(Made, 1, filledByIoctl(Made.integer(1)));
}

static Filled filledByPrctl(int Request) {
  constexpr size_t LongestName = 16;
  switch (Request) {
  case PR_GET_NAME:
    return LongestName;
  case PR_GET_PDEATHSIG:
  case PR_GET_CHILD_SUBREAPER:
    return sizeof(int);
  case PR_SET_NAME:
  case PR_SET_PDEATHSIG:
  case PR_SET_CHILD_SUBREAPER:
  case PR_GET_DUMPABLE:
  case PR_SET_DUMPABLE:
  case PR_GET_KEEPCAPS:
  case PR_SET_KEEPCAPS:
  case PR_CAPBSET_READ:
  case PR_CAPBSET_DROP:
  case PR_GET_TIMERSLACK:
  case PR_SET_TIMERSLACK:
  case PR_GET_NO_NEW_PRIVS:
  case PR_SET_NO_NEW_PRIVS:
  case PR_GET_THP_DISABLE:
  case PR_SET_THP_DISABLE:
  case PR_GET_SECCOMP:
  case PR_SET_PTRACER:
  case PR_SET_VMA:
    return 0;
  default:
    return {};
  }
}

long followPrctl(const SystemCall &Made) {
  // A replay really sets a thread's name, so that a debugger can show it.
  if (Made.integer(0) == PR_SET_NAME && ThreadMode == Mode::Replaying)
    Made.perform();
  return follow(Made, 0, filledByPrctl(Made.integer(0)));
}

} // namespace tmdb::record
