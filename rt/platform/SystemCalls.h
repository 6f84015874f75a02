// The system calls that tools make directly, where the C library's function may
// be hooked, or unsafe in a signal handler or a new child. Each takes Linux's
// arguments, and returns its result or an error number negated.
#ifndef TMDB_RT_PLATFORM_SYSTEMCALLS_H
#define TMDB_RT_PLATFORM_SYSTEMCALLS_H

#include "platform/Linux.h"

#include <sys/syscall.h>

namespace tmdb::sys {

#define TMDB_SYSTEM_CALL(Name)                                                 \
  long Name(auto... Given) { return systemCall(SYS_##Name, Given...); }
// NOLINTBEGIN(readability-identifier-naming): the names are the kernel's.
TMDB_SYSTEM_CALL(access)
TMDB_SYSTEM_CALL(close)
TMDB_SYSTEM_CALL(close_range)
TMDB_SYSTEM_CALL(dup2)
TMDB_SYSTEM_CALL(execve)
TMDB_SYSTEM_CALL(exit_group)
TMDB_SYSTEM_CALL(fcntl)
TMDB_SYSTEM_CALL(fstat)
TMDB_SYSTEM_CALL(getpgrp)
TMDB_SYSTEM_CALL(getpid)
TMDB_SYSTEM_CALL(getrlimit)
TMDB_SYSTEM_CALL(lseek)
TMDB_SYSTEM_CALL(madvise)
TMDB_SYSTEM_CALL(mmap)
TMDB_SYSTEM_CALL(mprotect)
TMDB_SYSTEM_CALL(munmap)
TMDB_SYSTEM_CALL(open)
TMDB_SYSTEM_CALL(pause)
TMDB_SYSTEM_CALL(ppoll)
TMDB_SYSTEM_CALL(pselect6)
TMDB_SYSTEM_CALL(read)
TMDB_SYSTEM_CALL(readlink)
TMDB_SYSTEM_CALL(rt_sigaction)
TMDB_SYSTEM_CALL(rt_sigprocmask)
TMDB_SYSTEM_CALL(sendto)
TMDB_SYSTEM_CALL(setsid)
TMDB_SYSTEM_CALL(socketpair)
TMDB_SYSTEM_CALL(tgkill)
TMDB_SYSTEM_CALL(wait4)
// NOLINTEND(readability-identifier-naming)
#undef TMDB_SYSTEM_CALL

} // namespace tmdb::sys

#endif
