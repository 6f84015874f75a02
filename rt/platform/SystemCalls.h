// The system calls that tools make directly, where the C library's function may
// be hooked, or unsafe in a signal handler or a new child. Each takes Linux's
// arguments, and returns its result or an error number negated.
#ifndef TMDB_RT_PLATFORM_SYSTEMCALLS_H
#define TMDB_RT_PLATFORM_SYSTEMCALLS_H

#include "platform/Linux.h"

#include <fcntl.h>
#include <sys/syscall.h>

namespace tmdb::sys {

#define TMDB_SYSTEM_CALL(Name)                                                 \
  long Name(auto... Given) { return systemCall(SYS_##Name, Given...); }
// NOLINTBEGIN(readability-identifier-naming): the names are the kernel's.
TMDB_SYSTEM_CALL(close)
TMDB_SYSTEM_CALL(close_range)
TMDB_SYSTEM_CALL(dup3)
TMDB_SYSTEM_CALL(execve)
TMDB_SYSTEM_CALL(exit_group)
TMDB_SYSTEM_CALL(fcntl)
TMDB_SYSTEM_CALL(fstat)
TMDB_SYSTEM_CALL(ftruncate)
TMDB_SYSTEM_CALL(getpid)
TMDB_SYSTEM_CALL(getrlimit)
TMDB_SYSTEM_CALL(lseek)
TMDB_SYSTEM_CALL(madvise)
TMDB_SYSTEM_CALL(memfd_create)
TMDB_SYSTEM_CALL(mmap)
TMDB_SYSTEM_CALL(munmap)
TMDB_SYSTEM_CALL(ppoll)
TMDB_SYSTEM_CALL(pselect6)
TMDB_SYSTEM_CALL(read)
TMDB_SYSTEM_CALL(rt_sigaction)
TMDB_SYSTEM_CALL(rt_sigprocmask)
TMDB_SYSTEM_CALL(sendto)
TMDB_SYSTEM_CALL(setsid)
TMDB_SYSTEM_CALL(sigaltstack)
TMDB_SYSTEM_CALL(socketpair)
TMDB_SYSTEM_CALL(tgkill)
TMDB_SYSTEM_CALL(timer_delete)
TMDB_SYSTEM_CALL(wait4)
// NOLINTEND(readability-identifier-naming)
#undef TMDB_SYSTEM_CALL

// Only x86-64 has these old calls, so their successors do the work.
long access(auto... Given) {
  return systemCall(SYS_faccessat, AT_FDCWD, Given...);
}
long open(auto... Given) { return systemCall(SYS_openat, AT_FDCWD, Given...); }
long readlink(auto... Given) {
  return systemCall(SYS_readlinkat, AT_FDCWD, Given...);
}
inline long pause() { return ppoll(nullptr, 0, nullptr, nullptr); }

} // namespace tmdb::sys

#endif
