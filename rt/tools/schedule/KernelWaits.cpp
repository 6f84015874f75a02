// Schedules the calls that wait in the kernel, such as poll and read. What they
// wait for may come from outside the process, so they must really wait. But
// they usually wait for another thread, so they do so only once no other thread
// can run. If such a call times out, the virtual clock moves by as much.
#include "platform/SystemCalls.h"
#include "platform/WaitingCalls.h"
#include "support/Interpose.h"
#include "tools/schedule/Scheduler.h"

#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>

namespace tmdb::schedule {
namespace {

using namespace kernel::waits;

/// Every argument of these calls is in an integer register.
using Arguments = std::span<uintptr_t, 6>;

Deadline after(const timeval &Length) {
  const timespec Exact = {Length.tv_sec, Length.tv_usec * 1000};
  return Deadline::after(&Exact);
}

/// Whether a call that reads or writes is a blocking one.
bool mayBlock(const Row &Call, Arguments Given) {
  return !(Call.Argument && (Given[Call.Argument] & MSG_DONTWAIT)) &&
         !(sys::fcntl(Given[0], F_GETFL) & O_NONBLOCK);
}

Deadline deadlineOfSocket(const Row &Call, Arguments Given) {
  const ErrnoGuard SavedErrno;
  const int Socket = static_cast<int>(Given[0]);
  timeval Length = {};
  socklen_t Size = sizeof(Length);
  if (!mayBlock(Call, Given) ||
      getsockopt(Socket, SOL_SOCKET,
                 Call.Kind == SendOption ? SO_SNDTIMEO : SO_RCVTIMEO, &Length,
                 &Size))
    return {};
  return after(Length);
}

/// Call this before the system call, since the kernel may change the argument.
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

/// Whether the call would return at once, if only with an error. The test
/// consumes none of the events that the call waits for.
bool isReady(const Row &Call, Arguments Given) {
  timespec Zero = {};
  if (Call.Awaits == List)
    return sys::ppoll(Given[0], Given[1], &Zero, nullptr, 0);
  if (Call.Awaits != Sets) {
    pollfd One = {static_cast<int>(Given[0]),
                  static_cast<short>(Call.Awaits == Input ? POLLIN : POLLOUT),
                  0};
    return One.fd < 0 || sys::ppoll(&One, 1, &Zero, nullptr, 0);
  }
  const auto Count = static_cast<unsigned>(Given[0]);
  if (Count > FD_SETSIZE)
    return true;
  fd_set Copies[3] = {};
  for (size_t I = 0; I != std::size(Copies); ++I)
    if (Given[I + 1])
      memcpy(&Copies[I], std::bit_cast<void *>(Given[I + 1]), (Count + 7) / 8);
  return sys::pselect6(Count, &Copies[0], &Copies[1], &Copies[2], &Zero,
                       nullptr);
}

/// Returns false if the call's time ran out meanwhile.
bool letOthersRunFirst(const Row &Call, Arguments Given, Deadline Until) {
  if (Call.Awaits == Nothing || plan().HasOldPoints || Run.Unjoined < 2 ||
      OwnCalls::areUnderWay() || Until.Time <= now() || !Until.IsValid ||
      isReady(Call, Given) ||
      (Call.Kind >= ReceiveOption && !mayBlock(Call, Given)))
    return true;
  const ScheduledThread &Own = *Self;
  const auto Check = [&] { return Own.IsCancelled || isReady(Call, Given); };
  const FunctionRef<bool()> IsOver = Check;
  return arrive(
      operationOn(area::LibraryState, Awaited::Descriptor),
      {Awaited::Descriptor, area::LibraryState, false, Until.Time, &IsOver});
}

long waitInKernel(const Row &Call, Arguments Given,
                  FunctionRef<long()> Perform) {
  Deadline Until = deadlineInArgument(Call, Given[Call.Argument]);
  // If the time ran out in the scheduler, the real call gets a timeout of zero.
  // A zero timespec also serves as a zero timeval.
  timespec RealEnd = {};
  if (!letOthersRunFirst(Call, Given, Until))
    Given[Call.Argument] = Call.Kind == Milliseconds ? 0 : addressOf(&RealEnd);
  if (Call.Kind == Absolute && Until.Time != Never) {
    RealEnd = realTimeOfDayAt(Until.Time);
    Given[Call.Argument] = addressOf(&RealEnd);
  }
  const long Result = Perform();
  // Some of these functions return an int, so ignore the upper half.
  if (static_cast<int>(Result) != (Call.Error ? -1 : 0) ||
      (Call.Error && errno != Call.Error))
    return Result;
  if (Call.Kind >= ReceiveOption)
    Until = deadlineOfSocket(Call, Given);
  if (Until.Time != Never && Until.Time > now()) {
    notePseudoTouch(area::VirtualTime, true);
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
  const bool HasClock = Made.SystemCall == SleepByClock;
  const size_t Time = HasClock ? 2 : 0;
  return sleepOrSetErrno(
      HasClock ? static_cast<clockid_t>(Made.Words[0]) : CLOCK_MONOTONIC,
      HasClock ? static_cast<int>(Made.Words[1]) : 0,
      Made.pointer<timespec>(Time), Made.pointer<timespec>(Time + 1));
}

long scheduleSystemCall(const hooks::Call &Made) {
  if (!isScheduled() || plan().HasOldPoints)
    return Made.perform();
  if (Made.SystemCall == Sleep || Made.SystemCall == SleepByClock)
    return sleepBySystemCall(Made);
  // A raw system call has no probe that says what it may touch.
  notePseudoTouch(area::LibraryState, true);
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
