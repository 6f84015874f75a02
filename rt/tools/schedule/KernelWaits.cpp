// Calls that wait in the kernel, for a time at most. They really wait, but if
// one times out, the program's clock must show that.
#include "support/Interpose.h"
#include "tools/schedule/Turns.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/syscall.h>

namespace tmdb::schedule {
namespace {

/// How a call says how long it may wait.
enum Limit : uint8_t {
  Milliseconds,
  Timespec,
  Timeval,
  /// A timespec on the real-time clock.
  Absolute,
  /// The socket's option. The argument is the call's flags, or 0 for none.
  ReceiveOption,
  SendOption,
};

struct Row {
  const char *Name;
  /// The system call that has the same arguments, or -1.
  long Number;
  Limit Kind;
  uint8_t Argument;
  /// Its errno when it times out, or 0 if it then returns 0.
  int Error;
};

constexpr Row Table[] = {
    {"poll", SYS_poll, Milliseconds, 2, 0},
    {"__poll_chk", -1, Milliseconds, 2, 0},
    {"ppoll", SYS_ppoll, Timespec, 2, 0},
    {"__ppoll_chk", -1, Timespec, 2, 0},
    {"select", SYS_select, Timeval, 4, 0},
    {"pselect", SYS_pselect6, Timespec, 4, 0},
    {"epoll_wait", SYS_epoll_wait, Milliseconds, 3, 0},
    {"epoll_pwait", SYS_epoll_pwait, Milliseconds, 3, 0},
    {"epoll_pwait2", SYS_epoll_pwait2, Timespec, 3, 0},
    {"io_getevents", SYS_io_getevents, Timespec, 4, 0},
    {"sigtimedwait", SYS_rt_sigtimedwait, Timespec, 2, EAGAIN},
    {"semtimedop", SYS_semtimedop, Timespec, 3, EAGAIN},
    {"aio_suspend", -1, Timespec, 2, EAGAIN},
    {"aio_suspend64", -1, Timespec, 2, EAGAIN},
    {"mq_timedreceive", SYS_mq_timedreceive, Absolute, 4, ETIMEDOUT},
    {"mq_timedsend", SYS_mq_timedsend, Absolute, 4, ETIMEDOUT},
    {"read", SYS_read, ReceiveOption, 0, EAGAIN},
    {"__read_chk", -1, ReceiveOption, 0, EAGAIN},
    {"readv", SYS_readv, ReceiveOption, 0, EAGAIN},
    {"recv", -1, ReceiveOption, 3, EAGAIN},
    {"__recv_chk", -1, ReceiveOption, 4, EAGAIN},
    {"recvfrom", SYS_recvfrom, ReceiveOption, 3, EAGAIN},
    {"recvmsg", SYS_recvmsg, ReceiveOption, 2, EAGAIN},
    {"recvmmsg", SYS_recvmmsg, ReceiveOption, 3, EAGAIN},
    {"accept", SYS_accept, ReceiveOption, 0, EAGAIN},
    {"accept4", SYS_accept4, ReceiveOption, 0, EAGAIN},
    {"write", SYS_write, SendOption, 0, EAGAIN},
    {"writev", SYS_writev, SendOption, 0, EAGAIN},
    {"send", -1, SendOption, 3, EAGAIN},
    {"sendto", SYS_sendto, SendOption, 3, EAGAIN},
    {"sendmsg", SYS_sendmsg, SendOption, 2, EAGAIN},
    {"sendmmsg", SYS_sendmmsg, SendOption, 3, EAGAIN},
    {"connect", SYS_connect, SendOption, 0, EINPROGRESS},
};

/// Every argument of these calls is in an integer register.
using Arguments = std::span<uintptr_t, 6>;

Deadline after(const timeval &Length) {
  const timespec Exact = {Length.tv_sec, Length.tv_usec * 1000};
  return Deadline::after(&Exact);
}

Deadline deadlineOfSocket(const Row &Call, Arguments Given) {
  const ErrnoGuard SavedErrno;
  const int Socket = static_cast<int>(Given[0]);
  timeval Length = {};
  socklen_t Size = sizeof(Length);
  if ((Call.Argument && (Given[Call.Argument] & MSG_DONTWAIT)) ||
      (fcntl(Socket, F_GETFL) & O_NONBLOCK) ||
      getsockopt(Socket, SOL_SOCKET,
                 Call.Kind == SendOption ? SO_SNDTIMEO : SO_RCVTIMEO, &Length,
                 &Size))
    return {};
  return after(Length);
}

/// The kernel may change the argument, so this comes before the call.
Deadline deadlineInArgument(const Row &Call, uintptr_t Given) {
  switch (Call.Kind) {
  case Milliseconds:
    return static_cast<int>(Given) < 0
               ? Deadline{}
               : Deadline::afterMicroseconds(static_cast<int>(Given) *
                                             uint64_t{1000});
  case Timespec:
    return Deadline::after(std::bit_cast<const timespec *>(Given));
  case Timeval:
    return Given ? after(*std::bit_cast<const timeval *>(Given)) : Deadline{};
  case Absolute:
    return Deadline::at(CLOCK_REALTIME, std::bit_cast<const timespec *>(Given));
  default:
    return {};
  }
}

long waitInKernel(const Row &Call, Arguments Given,
                  FunctionRef<long()> Perform) {
  Deadline Until = deadlineInArgument(Call, Given[Call.Argument]);
  timespec RealEnd = {};
  if (Call.Kind == Absolute && Until.Time != Never) {
    RealEnd = realTimeOfDayAt(Until.Time);
    Given[Call.Argument] = addressOf(&RealEnd);
  }
  const long Result = Perform();
  // Some of them return an int.
  if (static_cast<int>(Result) != (Call.Error ? -1 : 0) ||
      (Call.Error && errno != Call.Error))
    return Result;
  if (Call.Kind >= ReceiveOption)
    Until = deadlineOfSocket(Call, Given);
  if (Until.Time != Never && Until.Time > now()) {
    noteToken(area::VirtualTime, true);
    advanceClock(Until.Time - now());
  }
  return Result;
}

template <size_t Index>
long hookForRow(uintptr_t A, uintptr_t B, uintptr_t C, uintptr_t D, uintptr_t E,
                uintptr_t F) {
  uintptr_t Given[] = {A, B, C, D, E, F};
  const auto Perform = [&] {
    return callNext<hookForRow<Index>>(Given[0], Given[1], Given[2], Given[3],
                                       Given[4], Given[5]);
  };
  return isScheduled() ? waitInKernel(Table[Index], Given, Perform) : Perform();
}

long sleepBySystemCall(const hooks::Call &Made) {
  const bool HasClock = Made.SystemCall == SYS_clock_nanosleep;
  const size_t Time = HasClock ? 2 : 0;
  const int Error = sleepByClock(
      HasClock ? static_cast<clockid_t>(Made.Words[0]) : CLOCK_MONOTONIC,
      HasClock ? static_cast<int>(Made.Words[1]) : 0,
      Made.pointer<timespec>(Time), Made.pointer<timespec>(Time + 1));
  if (Error)
    errno = Error;
  return Error ? -1 : 0;
}

long scheduleSystemCall(const hooks::Call &Made) {
  if (!isScheduled() || plan().HasOldPoints)
    return Made.perform();
  if (Made.SystemCall == SYS_nanosleep ||
      Made.SystemCall == SYS_clock_nanosleep)
    return sleepBySystemCall(Made);
  // No probe has said that the thread leaves.
  noteToken(area::LibraryState, true);
  const Row *Found = std::ranges::find(Table, Made.SystemCall, &Row::Number);
  if (Found == std::end(Table))
    return Made.perform();
  hooks::Call Changed = Made;
  return waitInKernel(*Found, Changed.Words, [&] { return Changed.perform(); });
}

} // namespace

void hookKernelWaits() {
  []<size_t... Rows>(std::index_sequence<Rows...>) {
    interpose({hook<hookForRow<Rows>>(Table[Rows].Name)...});
  }(std::make_index_sequence<std::size(Table)>());
  hooks::replace({hooks::Action::OtherSystemCall}, scheduleSystemCall);
}

} // namespace tmdb::schedule
