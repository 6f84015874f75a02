// The functions from which the rows of SystemCalls.def are put together.
#include "tools/record/Signals.h"

#include <fcntl.h>
#include <limits.h>
#include <mqueue.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/msg.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/sysinfo.h>
#include <sys/time.h>
#include <sys/times.h>
#include <sys/timex.h>
#include <sys/utsname.h>
#include <unistd.h>

namespace tmdb::record {
namespace {

// Fillers. Each runs in either mode once its call has succeeded, and most
// transfer a buffer that the call filled. At is the index of the argument that
// points to the buffer.

template <size_t At, typename Type> void fills(const SystemCall &Made, long) {
  transfer(Made.pointer(At), sizeof(Type));
}

/// For an array of which the call fills as many elements as its result says.
template <size_t At, typename Type = char, size_t CapacityAt = At + 1>
void fillsSome(const SystemCall &Made, long Count) {
  transfer(Made.pointer(At),
           std::min<size_t>(Count, Made.size(CapacityAt)) * sizeof(Type));
}

/// For an array whose length is another argument.
template <size_t At, size_t CountAt, typename Type = char>
void fillsAll(const SystemCall &Made, long) {
  transfer(Made.pointer(At), Made.integer(CountAt) * sizeof(Type));
}

template <auto Fill> void ifFound(const SystemCall &Made, long Result) {
  if (Result)
    Fill(Made, Result);
}

Text vectorOf(const SystemCall &Made) {
  return {Made.pointer<iovec>(1), std::min<size_t>(Made.size(2), IOV_MAX)};
}

void fillsVector(const SystemCall &Made, long Size) {
  forEachPart(vectorOf(Made), Size, &transfer);
}

void fillsSets(const SystemCall &Made, long) {
  const size_t Words = (Made.integer(0) + NFDBITS - 1) / NFDBITS;
  for (const size_t At : {1, 2, 3})
    transfer(Made.pointer(At), Words * sizeof(fd_mask));
}

void fillsResidence(const SystemCall &Made, long) {
  transfer(Made.pointer(2), (Made.size(1) + PageSize - 1) / PageSize);
}

void fillsNodes(const SystemCall &Made, long) {
  transfer(Made.pointer(1), (Made.size(2) + 62) / 64 * sizeof(uint64_t));
}

void fillsQueued(const SystemCall &Made, long Size) {
  transfer(Made.pointer(1), sizeof(long) + Size);
}

void fillsSentSizes(const SystemCall &Made, long Count) {
  for (mmsghdr &Each : std::span(Made.pointer<mmsghdr>(1),
                                 std::min<size_t>(Count, Made.integer(2))))
    transfer(&Each.msg_len, sizeof(Each.msg_len));
}

/// NameRoom is msg_namelen from before the call. The kernel replaces that by
/// the address's whole length, which may be more than it stored.
void fillMessage(msghdr &Message, socklen_t NameRoom, size_t Size) {
  transfer(&Message.msg_namelen, sizeof Message.msg_namelen);
  transfer(&Message.msg_controllen, sizeof Message.msg_controllen);
  transfer(&Message.msg_flags, sizeof Message.msg_flags);
  transfer(Message.msg_name, std::min(NameRoom, Message.msg_namelen));
  transfer(Message.msg_control, Message.msg_controllen);
  forEachPart({Message.msg_iov, Message.msg_iovlen}, Size, &transfer);
}

template <size_t PathAt> void opens(const SystemCall &Made, long New) {
  setDestination(New, destinationNamed(Made.pointer<char>(PathAt)));
}

void duplicates(const SystemCall &Made, long New) {
  setDestination(New, destinationOf(Made.integer(0)));
}

// Followers. Each records or replays a whole call.

/// The call has no event, and a replay makes it too.
long unrecorded(const SystemCall &Made) { return Made.perform(); }

template <Tickets Takes, auto... Fill> long captured(const SystemCall &Made) {
  const long Result = Made.capture(Takes);
  if (Result >= 0)
    (Fill(Made, Result), ...);
  return Result;
}

template <auto... Fill> long unordered(const SystemCall &Made) {
  return captured<Private, Fill...>(Made);
}

template <auto... Fill> long ordered(const SystemCall &Made) {
  return captured<Ordered, Fill...>(Made);
}

/// For an ordered call that fills its buffers even when a signal interrupts it.
template <auto... Fill> long interruptible(const SystemCall &Made) {
  const long Result = Made.capture();
  if (Result >= 0 || Result == -EINTR || Result == traps::Restart)
    (Fill(Made, Result), ...);
  return Result;
}

/// For an ordered call whose argument At is a buffer, and whose next argument
/// points to that buffer's length.
template <size_t At, auto... Fill> long withLength(const SystemCall &Made) {
  auto *Length = Made.pointer(At) ? Made.pointer<socklen_t>(At + 1) : nullptr;
  const socklen_t Room = Length ? *Length : 0;
  const long Result = ordered<Fill...>(Made);
  if (Result >= 0 && Length) {
    transfer(Length, sizeof *Length);
    transfer(Made.pointer(At), std::min(Room, *Length));
  }
  return Result;
}

long notUnderstood(const SystemCall &Made) {
  const long Result = Made.capture();
  const char *Name = treatmentOf(Made.Number).Name;
  if (Result >= 0)
    addWarning("it made system call %ld%s%s, which tmdb does not understand",
               Made.Number, Name ? ", " : "", Name ? Name : "");
  return Result;
}

long refused(const SystemCall &Made) {
  addWarning("it called %s, which tmdb does not understand, and was told that "
             "the kernel has no such call",
             treatmentOf(Made.Number).Name);
  return Made.capture(Private, [] { return -long{ENOSYS}; });
}

template <size_t CommandAt, typename Status>
long controlsIpc(const SystemCall &Made) {
  const int Command = Made.integer(CommandAt);
  if (Command == IPC_STAT)
    return ordered<fills<CommandAt + 1, Status>>(Made);
  const bool FillsNothing = Command == IPC_RMID || Command == IPC_SET ||
                            (Made.Number == SYS_semctl && Command >= GETPID &&
                             Command <= SETALL && Command != GETALL);
  return FillsNothing ? Made.capture() : notUnderstood(Made);
}

long followRecvmsg(const SystemCall &Made) {
  auto *Message = Made.pointer<msghdr>(1);
  const socklen_t NameRoom = Message ? Message->msg_namelen : 0;
  const long Size = Made.capture();
  if (Size >= 0 && Message)
    fillMessage(*Message, NameRoom, Size);
  return Size;
}

long followRecvmmsg(const SystemCall &Made) {
  const std::span Messages(Made.pointer<mmsghdr>(1),
                           std::min<unsigned>(Made.integer(2), IOV_MAX));
  socklen_t NameRooms[IOV_MAX] = {};
  std::ranges::transform(Messages, NameRooms, [](const mmsghdr &Each) {
    return Each.msg_hdr.msg_namelen;
  });
  const long Count = ordered<fillsSentSizes, fills<4, timespec>>(Made);
  for (long I = 0; I < std::min(Count, std::ssize(Messages)); ++I)
    fillMessage(Messages[I].msg_hdr, NameRooms[I], Messages[I].msg_len);
  return Count;
}

long followBufferWrite(const SystemCall &Made) {
  const iovec Part = {Made.pointer(1), Made.size(2)};
  return followWrite(Made, {&Part, 1});
}

long followVectorWrite(const SystemCall &Made) {
  return followWrite(Made, vectorOf(Made));
}

long followSendmsg(const SystemCall &Made) {
  const auto *Message = Made.pointer<msghdr>(1);
  return followWrite(Made, Message ? Text(Message->msg_iov, Message->msg_iovlen)
                                   : Text());
}

long followSendfile(const SystemCall &Made) {
  return followCopy(Made, Made.integer(1), Made.pointer<off_t>(2),
                    Made.integer(0), Made.size(3));
}

long followSplice(const SystemCall &Made) {
  const long Size = followCopy(Made, Made.integer(0), Made.pointer<off_t>(1),
                               Made.integer(2), Made.size(4));
  if (Size >= 0)
    fills<3, off_t>(Made, Size);
  return Size;
}

long followClose(const SystemCall &Made) {
  const bool IsRange = Made.Number == SYS_close_range;
  // Do this before the call, since another thread may reuse the descriptor's
  // number at once.
  if (!IsRange || !(Made.integer(2) & CLOSE_RANGE_CLOEXEC))
    forgetDestinations(Made.integer(0), Made.integer(IsRange));
  return Made.capture();
}

template <size_t PathAt> long followExec(const SystemCall &Made) {
  if (PathAt || !sys::access(Made.pointer(PathAt), X_OK))
    addWarning("it ran another program in its place, where a replay stops");
  return Made.capture();
}

long followWait(const SystemCall &Made) {
  stopUsingPipes();
  return ordered<ifFound<fills<1, int>>, ifFound<fills<3, rusage>>>(Made);
}

long followThreadExit(const SystemCall &Made) {
  endThread();
  return Made.perform();
}

long followProcessExit(const SystemCall &Made) {
  endProcess(0);
  return Made.perform();
}

/// getpid has no event, because whether glibc calls it depends on the timing of
/// a cancellation.
long followProcessId(const SystemCall &) { return RecordedProcessId; }

long followYield(const SystemCall &Made) {
  // The thread may be spinning until a held thread does something.
  if (ThreadMode == Mode::Replaying && passDueEvents())
    releaseHeldThreads();
  return Made.perform();
}

// A replay really sets the handlers and the mask. The calls are events too, so
// that each signal finds the same handler and mask as in the recording.

long followAction(const SystemCall &Made) {
  if (!hasEvent(Made))
    return Made.perform();
  enter(FirstSystemCall + Made.Number, "rt_sigaction");
  const long Result = Made.perform();
  return Made.capture(AtReturn, [&] { return Result; });
}

long followMask(const SystemCall &Made) {
  Made.capture(Private, [] { return 0L; });
  return Made.perform();
}

} // namespace

Treatment treatmentOf(long Number) {
  switch (Number) {
#define TMDB_CALL(Name, ...)                                                   \
  case SYS_##Name:                                                             \
    return {#Name, __VA_ARGS__};
#include "tools/record/SystemCalls.def"
  default:
    return {nullptr, notUnderstood};
  }
}

bool hasEvent(const SystemCall &Made) {
  switch (Made.Number) {
  case SYS_mmap:
    return !(Made.integer(3) & MAP_ANONYMOUS);
  case SYS_rt_sigaction:
    // glibc installs this handler in whichever thread first cancels another.
    return Made.integer(0) != CancelSignal;
  case SYS_mremap:
  case SYS_futex:
  case SYS_sched_yield:
  case SYS_getpid:
    return false;
  default:
    return treatmentOf(Made.Number).Follow != unrecorded;
  }
}

} // namespace tmdb::record
