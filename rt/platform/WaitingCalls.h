// The functions of the C library that wait in the kernel and can time out.
#ifndef TMDB_RT_PLATFORM_WAITINGCALLS_H
#define TMDB_RT_PLATFORM_WAITINGCALLS_H

#include <errno.h>
#include <stdint.h>
#include <sys/syscall.h>

namespace tmdb::kernel::waits {

/// How a call says how long it may wait.
enum Limit : uint8_t {
  Milliseconds,
  Timespec,
  Timeval,
  /// A timespec on the real-time clock.
  Absolute,
  /// The socket's SO_RCVTIMEO or SO_SNDTIMEO. The row's Argument is then the
  /// index of the call's flags, or 0 if it has none.
  ReceiveOption,
  SendOption,
};

/// Which file descriptors a call waits for: those in a list as for poll, those
/// in sets as for select, or its first argument.
enum Descriptors : uint8_t { Nothing, List, Sets, Input, Output };

struct Row {
  const char *Name;
  /// The system call that has the same arguments, or -1.
  long Number;
  Limit Kind;
  /// The index of the argument that holds the limit.
  uint8_t Argument;
  /// Its errno when it times out, or 0 if it then returns 0.
  int Error;
  Descriptors Awaits;
};

inline constexpr Row Table[] = {
    {"poll", SYS_poll, Milliseconds, 2, 0, List},
    {"__poll_chk", -1, Milliseconds, 2, 0, List},
    {"ppoll", SYS_ppoll, Timespec, 2, 0, List},
    {"__ppoll_chk", -1, Timespec, 2, 0, List},
    {"select", SYS_select, Timeval, 4, 0, Sets},
    {"pselect", SYS_pselect6, Timespec, 4, 0, Sets},
    {"epoll_wait", SYS_epoll_wait, Milliseconds, 3, 0, Input},
    {"epoll_pwait", SYS_epoll_pwait, Milliseconds, 3, 0, Input},
    {"epoll_pwait2", SYS_epoll_pwait2, Timespec, 3, 0, Input},
    {"io_getevents", SYS_io_getevents, Timespec, 4, 0, Nothing},
    {"sigtimedwait", SYS_rt_sigtimedwait, Timespec, 2, EAGAIN, Nothing},
    {"semtimedop", SYS_semtimedop, Timespec, 3, EAGAIN, Nothing},
    {"aio_suspend", -1, Timespec, 2, EAGAIN, Nothing},
    {"aio_suspend64", -1, Timespec, 2, EAGAIN, Nothing},
    {"mq_timedreceive", SYS_mq_timedreceive, Absolute, 4, ETIMEDOUT, Nothing},
    {"mq_timedsend", SYS_mq_timedsend, Absolute, 4, ETIMEDOUT, Nothing},
    {"read", SYS_read, ReceiveOption, 0, EAGAIN, Input},
    {"__read_chk", -1, ReceiveOption, 0, EAGAIN, Input},
    {"readv", SYS_readv, ReceiveOption, 0, EAGAIN, Input},
    {"recv", -1, ReceiveOption, 3, EAGAIN, Input},
    {"__recv_chk", -1, ReceiveOption, 4, EAGAIN, Input},
    {"recvfrom", SYS_recvfrom, ReceiveOption, 3, EAGAIN, Input},
    {"recvmsg", SYS_recvmsg, ReceiveOption, 2, EAGAIN, Input},
    {"recvmmsg", SYS_recvmmsg, ReceiveOption, 3, EAGAIN, Input},
    {"accept", SYS_accept, ReceiveOption, 0, EAGAIN, Input},
    {"accept4", SYS_accept4, ReceiveOption, 0, EAGAIN, Input},
    {"write", SYS_write, SendOption, 0, EAGAIN, Output},
    {"writev", SYS_writev, SendOption, 0, EAGAIN, Output},
    {"send", -1, SendOption, 3, EAGAIN, Output},
    {"sendto", SYS_sendto, SendOption, 3, EAGAIN, Output},
    {"sendmsg", SYS_sendmsg, SendOption, 2, EAGAIN, Output},
    {"sendmmsg", SYS_sendmmsg, SendOption, 3, EAGAIN, Output},
    {"connect", SYS_connect, SendOption, 0, EINPROGRESS, Nothing},
};

/// The system calls that only sleep.
inline constexpr long Sleep = SYS_nanosleep, SleepByClock = SYS_clock_nanosleep;

} // namespace tmdb::kernel::waits

#endif
