// Captures the calls that make and use descriptors. In a replay those are only
// numbers: nothing is open under them.
#include "tools/record/InputCalls.h"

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

template <size_t PathAt> static void opens(const Caught &Given, int New) {
  setDestination(New, destinationNamed(Given.pointer<char>(PathAt)));
}

static void fillsTemplate(const Caught &Given, int) {
  transfer(Given.pointer(0), strlen(Given.pointer<char>(0)));
}

static void duplicates(const Caught &Given, int New) {
  setDestination(New, destinationOf(Given.integer(0)));
}

static void fillsVector(const Caught &Given, int Size) {
  forEachPart({Given.pointer<iovec>(1), static_cast<size_t>(Given.integer(2))},
              Size, &transfer);
}

template <bool UpdatesTimeout> static void fillsSets(const Caught &Given, int) {
  const size_t Words = (Given.integer(0) + NFDBITS - 1) / NFDBITS;
  for (const size_t At : {1, 2, 3})
    transfer(Given.pointer(At), Words * sizeof(fd_mask));
  if (UpdatesTimeout)
    transfer(Given.pointer(4), sizeof(timeval));
}

static void finishFcntl(const Caught &Given, int Result) {
  const int Command = Given.integer(1);
  if (Command == F_DUPFD || Command == F_DUPFD_CLOEXEC)
    duplicates(Given, Result);
  else if (Command == F_GETLK || Command == F_OFD_GETLK)
    transfer(Given.pointer(2), sizeof(struct flock));
}

static void finishIoctl(const Caught &Given, int) {
  const unsigned Request = Given.integer(1);
  // The oldest requests do not encode their size.
  if (Request == FIONREAD || Request == TIOCOUTQ || Request == TIOCGPGRP)
    transfer(Given.pointer(2), sizeof(int));
  else if (Request == TIOCGWINSZ)
    transfer(Given.pointer(2), sizeof(winsize));
  else if (_IOC_DIR(Request) & _IOC_READ)
    transfer(Given.pointer(2), _IOC_SIZE(Request));
}

constexpr Captured DescriptorCalls[] = {
    {Names("open", "open64", "__open_2", "__open64_2", "creat", "creat64"),
     Open, Interacts, opens<0>},
    {Names("openat", "openat64", "__openat_2", "__openat64_2"), Open, Interacts,
     opens<1>},
    {Names("mkstemp", "mkstemp64", "mkstemps", "mkstemps64", "mkostemp",
           "mkostemp64", "mkostemps", "mkostemps64"),
     Open, Private, fillsTemplate},
    {"shm_open", Open, Interacts},
    {Names("memfd_create", "socket", "eventfd", "epoll_create", "epoll_create1",
           "timerfd_create", "signalfd", "inotify_init", "inotify_init1"),
     Open},
    {Names("pipe", "pipe2"), Open, Private, fills<0, int[2]>},
    {"socketpair", Open, Private, fills<3, int[2]>},
    {"dup", Duplicate, Private, duplicates},
    {Names("dup2", "dup3"), Duplicate, Interacts, duplicates},
    {Names("close_range", "closefrom"), Close, Publishes},
    {Names("lseek", "lseek64"), Seek},
    {"isatty", Examine},
    {"tcgetattr", Examine, Private, fills<1, termios>},
    {Names("tcsetattr", "posix_fadvise", "posix_fadvise64", "inotify_add_watch",
           "inotify_rm_watch", "setsockopt"),
     Control},
    {Names("fcntl", "fcntl64"), Control, Interacts, finishFcntl},
    {"ioctl", Control, Interacts, finishIoctl},
    {Names("flock", "lockf", "lockf64"), Control, Interacts},
    {"epoll_ctl", Control, Publishes},
    {"timerfd_settime", Control, Publishes, fills<3, itimerspec>},
    {Names("read", "__read_chk", "pread", "pread64", "__pread_chk",
           "__pread64_chk", "recv", "__recv_chk"),
     Read, Observes, fillsSome<1>},
    {Names("readv", "preadv", "preadv64", "preadv2", "preadv64v2"), Read,
     Observes, fillsVector},
    {"recvfrom", Read, Observes, fillsSome<1>, 4},
    {"eventfd_read", Read, Observes, fills<1, eventfd_t>},
    {Names("poll", "ppoll", "__poll_chk", "__ppoll_chk"), Poll, Observes,
     fillsAll<0, 1, pollfd>},
    {"select", Poll, Observes, fillsSets<true>},
    {"pselect", Poll, Observes, fillsSets<false>},
    {Names("epoll_wait", "epoll_pwait", "epoll_pwait2"), Poll, Observes,
     fillsSome<1, epoll_event>},
    {Names("bind", "listen", "shutdown"), Connect, Publishes},
    {"connect", Connect, Interacts},
    {Names("accept", "accept4"), Connect, Interacts, nullptr, 1},
    {Names("getsockname", "getpeername"), Examine, Private, nullptr, 1},
    {"getsockopt", Examine, Private, nullptr, 3},
    {Names("send", "sendto", "sendmsg", "eventfd_write", "pwrite", "pwrite64",
           "pwritev", "pwritev64", "pwritev2", "pwritev64v2"),
     Write, Publishes},
    {Names("sendfile", "sendfile64"), Write, Interacts, fills<2, off_t>},
    {Names("splice", "copy_file_range"), Write, Interacts,
     each<fills<1, off_t>, fills<3, off_t>>},
};

static long closeDescriptor(const Caught &Given) {
  // First, since another thread may get the number at once.
  setDestination(Given.integer(0), Elsewhere);
  return Given.capture(Close, Publishes);
}

/// Room is the message as it was before the call.
static void fillsMessage(msghdr &Message, const msghdr &Room, size_t Size) {
  transfer(&Message.msg_namelen, sizeof Message.msg_namelen);
  transfer(&Message.msg_controllen, sizeof Message.msg_controllen);
  transfer(&Message.msg_flags, sizeof Message.msg_flags);
  transfer(Room.msg_name, std::min(Room.msg_namelen, Message.msg_namelen));
  transfer(Room.msg_control,
           std::min(Room.msg_controllen, Message.msg_controllen));
  forEachPart({Room.msg_iov, Room.msg_iovlen}, Size, &transfer);
}

static long receiveMessage(const Caught &Given) {
  auto *Message = Given.pointer<msghdr>(1);
  const msghdr Room = Message ? *Message : msghdr{};
  const long Size = Given.capture(Read, Observes);
  if (Size >= 0 && Message)
    fillsMessage(*Message, Room, Size);
  return Size;
}

/// Receives one message only, as the function may.
static long receiveMessages(const Caught &Given) {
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

static long sendMessages(const Caught &Given) {
  const int Sent = static_cast<int>(Given.capture(Write, Publishes));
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

constexpr Handled SpecialDescriptorCalls[] = {
    {"close", closeDescriptor},
    {"recvmsg", receiveMessage},
    {"recvmmsg", receiveMessages},
    {"sendmmsg", sendMessages},
};

void hookDescriptors() {
  hookTable<DescriptorCalls>();
  hookTable<SpecialDescriptorCalls>();
  interpose({hook<hookCheckedRecvfrom>("__recvfrom_chk")});
}

} // namespace tmdb::record
