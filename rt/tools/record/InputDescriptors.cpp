// Captures the calls that make and use descriptors. In a replay those are only
// numbers: nothing is open under them.
#include "tools/record/InputCalls.h"
#include "tools/record/Outputs.h"

#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <termios.h>

namespace tmdb::record {

template <size_t PathAt> static void opens(const Arguments &Given, int New) {
  setDestination(New, destinationNamed(Given.pointer<char>(PathAt)));
}

static void fillsTemplate(const Arguments &Given, int) {
  transfer(Given.pointer(0), strlen(Given.pointer<char>(0)));
}

static void duplicates(const Arguments &Given, int New) {
  setDestination(New, destinationOf(Given.integer(0)));
}

static void scatter(const iovec *Parts, size_t PartCount, size_t Size) {
  for (const iovec &Part : std::span(Parts, PartCount)) {
    const size_t Used = std::min(Size, Part.iov_len);
    transfer(Part.iov_base, Used);
    Size -= Used;
  }
}

static void fillsVector(const Arguments &Given, int Size) {
  scatter(Given.pointer<iovec>(1), Given.integer(2), Size);
}

template <bool UpdatesTimeout>
static void fillsSets(const Arguments &Given, int) {
  const size_t Words = (Given.integer(0) + NFDBITS - 1) / NFDBITS;
  for (const size_t At : {1, 2, 3})
    transfer(Given.pointer(At), Words * sizeof(fd_mask));
  if (UpdatesTimeout)
    transfer(Given.pointer(4), sizeof(timeval));
}

static void fillsEvents(const Arguments &Given, int Count) {
  transfer(Given.pointer(1),
           std::min(Count, Given.integer(2)) * sizeof(epoll_event));
}

static void finishFcntl(const Arguments &Given, int Result) {
  const int Command = Given.integer(1);
  if (Command == F_DUPFD || Command == F_DUPFD_CLOEXEC)
    duplicates(Given, Result);
  else if (Command == F_GETLK || Command == F_OFD_GETLK)
    transfer(Given.pointer(2), sizeof(struct flock));
}

static void finishIoctl(const Arguments &Given, int) {
  const unsigned Request = Given.integer(1);
  // The oldest requests do not encode their size.
  if (Request == FIONREAD || Request == TIOCOUTQ || Request == TIOCGPGRP)
    transfer(Given.pointer(2), sizeof(int));
  else if (Request == TIOCGWINSZ)
    transfer(Given.pointer(2), sizeof(winsize));
  else if (_IOC_DIR(Request) & _IOC_READ)
    transfer(Given.pointer(2), _IOC_SIZE(Request));
}

template <size_t At> static void movesOffset(const Arguments &Given, int) {
  transfer(Given.pointer(At), sizeof(off_t));
}

static void movesOffsets(const Arguments &Given, int Result) {
  movesOffset<1>(Given, Result);
  movesOffset<3>(Given, Result);
}

constexpr Captured DescriptorCalls[] = {
    {"open", Open, Interacts, opens<0>},
    {"open64", Open, Interacts, opens<0>},
    {"__open_2", Open, Interacts, opens<0>},
    {"__open64_2", Open, Interacts, opens<0>},
    {"openat", Open, Interacts, opens<1>},
    {"openat64", Open, Interacts, opens<1>},
    {"__openat_2", Open, Interacts, opens<1>},
    {"__openat64_2", Open, Interacts, opens<1>},
    {"creat", Open, Interacts, opens<0>},
    {"creat64", Open, Interacts, opens<0>},
    {"mkstemp", Open, Private, fillsTemplate},
    {"mkstemp64", Open, Private, fillsTemplate},
    {"mkstemps", Open, Private, fillsTemplate},
    {"mkstemps64", Open, Private, fillsTemplate},
    {"mkostemp", Open, Private, fillsTemplate},
    {"mkostemp64", Open, Private, fillsTemplate},
    {"mkostemps", Open, Private, fillsTemplate},
    {"mkostemps64", Open, Private, fillsTemplate},
    {"shm_open", Open, Interacts},
    {"memfd_create", Open},
    {"pipe", Open, Private, fills<0, int[2]>},
    {"pipe2", Open, Private, fills<0, int[2]>},
    {"socketpair", Open, Private, fills<3, int[2]>},
    {"socket", Open},
    {"eventfd", Open},
    {"epoll_create", Open},
    {"epoll_create1", Open},
    {"timerfd_create", Open},
    {"signalfd", Open},
    {"inotify_init", Open},
    {"inotify_init1", Open},
    {"dup", Duplicate, Private, duplicates},
    {"dup2", Duplicate, Interacts, duplicates},
    {"dup3", Duplicate, Interacts, duplicates},
    {"close_range", Close, Publishes},
    {"closefrom", Close, Publishes},
    {"lseek", Seek},
    {"lseek64", Seek},
    {"isatty", Examine},
    {"tcgetattr", Examine, Private, fills<1, termios>},
    {"tcsetattr", Control},
    {"fcntl", Control, Interacts, finishFcntl},
    {"fcntl64", Control, Interacts, finishFcntl},
    {"ioctl", Control, Interacts, finishIoctl},
    {"flock", Control, Interacts},
    {"lockf", Control, Interacts},
    {"lockf64", Control, Interacts},
    {"posix_fadvise", Control},
    {"posix_fadvise64", Control},
    {"epoll_ctl", Control, Publishes},
    {"inotify_add_watch", Control},
    {"inotify_rm_watch", Control},
    {"timerfd_settime", Control, Publishes, fills<3, itimerspec>},
    {"read", Read, Observes, fillsSome<1>},
    {"__read_chk", Read, Observes, fillsSome<1>},
    {"pread", Read, Observes, fillsSome<1>},
    {"pread64", Read, Observes, fillsSome<1>},
    {"__pread_chk", Read, Observes, fillsSome<1>},
    {"__pread64_chk", Read, Observes, fillsSome<1>},
    {"readv", Read, Observes, fillsVector},
    {"preadv", Read, Observes, fillsVector},
    {"preadv64", Read, Observes, fillsVector},
    {"preadv2", Read, Observes, fillsVector},
    {"preadv64v2", Read, Observes, fillsVector},
    {"recv", Read, Observes, fillsSome<1>},
    {"__recv_chk", Read, Observes, fillsSome<1>},
    {"recvfrom", Read, Observes, fillsSome<1>, 4},
    {"eventfd_read", Read, Observes, fills<1, eventfd_t>},
    {"poll", Poll, Observes, fillsAll<0, 1, pollfd>},
    {"ppoll", Poll, Observes, fillsAll<0, 1, pollfd>},
    {"__poll_chk", Poll, Observes, fillsAll<0, 1, pollfd>},
    {"__ppoll_chk", Poll, Observes, fillsAll<0, 1, pollfd>},
    {"select", Poll, Observes, fillsSets<true>},
    {"pselect", Poll, Observes, fillsSets<false>},
    {"epoll_wait", Poll, Observes, fillsEvents},
    {"epoll_pwait", Poll, Observes, fillsEvents},
    {"epoll_pwait2", Poll, Observes, fillsEvents},
    {"bind", Connect, Publishes},
    {"listen", Connect, Publishes},
    {"connect", Connect, Interacts},
    {"shutdown", Connect, Publishes},
    {"accept", Connect, Interacts, nullptr, 1},
    {"accept4", Connect, Interacts, nullptr, 1},
    {"getsockname", Examine, Private, nullptr, 1},
    {"getpeername", Examine, Private, nullptr, 1},
    {"getsockopt", Examine, Private, nullptr, 3},
    {"setsockopt", Control},
    {"send", Write, Publishes},
    {"sendto", Write, Publishes},
    {"sendmsg", Write, Publishes},
    {"eventfd_write", Write, Publishes},
    {"pwrite", Write, Publishes},
    {"pwrite64", Write, Publishes},
    {"pwritev", Write, Publishes},
    {"pwritev64", Write, Publishes},
    {"pwritev2", Write, Publishes},
    {"pwritev64v2", Write, Publishes},
    {"sendfile", Write, Interacts, movesOffset<2>},
    {"sendfile64", Write, Interacts, movesOffset<2>},
    {"splice", Write, Interacts, movesOffsets},
    {"copy_file_range", Write, Interacts, movesOffsets},
};

static long closeDescriptor(const char *Name, const Arguments &Given,
                            void *Real) {
  // First, since another thread may get the number at once.
  setDestination(Given.integer(0), Elsewhere);
  return capture(Close, Name, Publishes, [&] { return Given.passTo(Real); });
}

/// Room is the message as it was before the call.
static void fillsMessage(msghdr &Message, const msghdr &Room, size_t Size) {
  transfer(&Message.msg_namelen, sizeof Message.msg_namelen);
  transfer(&Message.msg_controllen, sizeof Message.msg_controllen);
  transfer(&Message.msg_flags, sizeof Message.msg_flags);
  transfer(Room.msg_name, std::min(Room.msg_namelen, Message.msg_namelen));
  transfer(Room.msg_control,
           std::min(Room.msg_controllen, Message.msg_controllen));
  scatter(Room.msg_iov, Room.msg_iovlen, Size);
}

static long receiveMessage(const char *Name, const Arguments &Given,
                           void *Real) {
  auto *Message = Given.pointer<msghdr>(1);
  const msghdr Room = Message ? *Message : msghdr{};
  const long Size =
      capture(Read, Name, Observes, [&] { return Given.passTo(Real); });
  if (Size >= 0 && Message)
    fillsMessage(*Message, Room, Size);
  return Size;
}

/// Receives one message only, as the function may.
static long receiveMessages(const char *, const Arguments &Given, void *) {
  if (!Given.integer(2))
    return 0;
  mmsghdr &First = *Given.pointer<mmsghdr>(1);
  const long Size = recvmsg(Given.integer(0), &First.msg_hdr,
                            Given.integer(3) & ~MSG_WAITFORONE);
  if (Size < 0)
    return -1;
  First.msg_len = Size;
  return 1;
}

static long sendMessages(const char *Name, const Arguments &Given, void *Real) {
  const int Sent = static_cast<int>(
      capture(Write, Name, Publishes, [&] { return Given.passTo(Real); }));
  for (int I = 0; I < std::min(Sent, Given.integer(2)); ++I)
    transfer(&Given.pointer<mmsghdr>(1)[I].msg_len, sizeof(unsigned));
  return Sent;
}

/// Its last argument is on the stack.
static ssize_t hookCheckedRecvfrom(int Socket, void *Buffer, size_t Size,
                                   size_t Capacity, int Flags, sockaddr *From,
                                   socklen_t *Length) {
  return Size > Capacity
             ? callNext<hookCheckedRecvfrom>(Socket, Buffer, Size, Capacity,
                                             Flags, From, Length)
             : recvfrom(Socket, Buffer, Size, Flags, From, Length);
}

constexpr Handled SpecialDescriptorCalls[] = {{"close", closeDescriptor},
                                              {"recvmsg", receiveMessage},
                                              {"recvmmsg", receiveMessages},
                                              {"sendmmsg", sendMessages}};

void hookDescriptors() {
  hookTable<DescriptorCalls>();
  hookTable<SpecialDescriptorCalls>();
  interpose({hook<hookCheckedRecvfrom>("__recvfrom_chk")});
}

} // namespace tmdb::record
