// Every call that times out in the kernel moves the program's clock by as much.
// RUN: %tmdb_cc -O1 -D_FORTIFY_SOURCE=2 -pthread -fplugin-arg-tmdb-trace %s -o %t
// RUN: %t
// RUN: tmdb explore --exhaustive --epoch 1000 -o %t.schedule -- %t \
// RUN:   | grep 'No failure in 1 run'
#define _GNU_SOURCE
#include "Harness.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <time.h>

enum { Milliseconds = 4, Nanoseconds = Milliseconds * 1000000 };

static long readClock(void) {
  struct timespec Now;
  clock_gettime(CLOCK_MONOTONIC, &Now);
  return Now.tv_sec * 1000000000 + Now.tv_nsec;
}

#define TAKES_TIME(HasTimedOut)                                                \
  do {                                                                         \
    const long Before = readClock();                                           \
    EXPECT(HasTimedOut);                                                       \
    EXPECT(readClock() - Before >= Nanoseconds);                               \
  } while (0)

int main(int Argc, char **Argv) {
  const struct timespec Exact = {0, Nanoseconds};
  struct timeval Rough = {0, Nanoseconds / 1000};
  int Sockets[2];
  EXPECT(!socketpair(AF_UNIX, SOCK_STREAM, 0, Sockets));
  const int Quiet = Sockets[0];
  EXPECT(!setsockopt(Quiet, SOL_SOCKET, SO_RCVTIMEO, &Rough, sizeof(Rough)));

  char Bytes[4];
  TAKES_TIME(recv(Quiet, Bytes, 1, 0) < 0 && errno == EAGAIN);
  TAKES_TIME(read(Quiet, Bytes, Argc) < 0 && errno == EAGAIN);
  struct pollfd Files[] = {{Quiet, POLLIN, 0}};
  TAKES_TIME(!poll(Files, Argc, Milliseconds));
  TAKES_TIME(!ppoll(Files, Argc, &Exact, NULL));
  TAKES_TIME(!pselect(0, NULL, NULL, NULL, &Exact, NULL));
  TAKES_TIME(!select(0, NULL, NULL, NULL, &Rough));
  struct epoll_event Event;
  TAKES_TIME(!epoll_pwait(epoll_create1(0), &Event, 1, Milliseconds, NULL));
  sigset_t Signals;
  sigemptyset(&Signals);
  sigaddset(&Signals, SIGUSR1);
  TAKES_TIME(sigtimedwait(&Signals, NULL, &Exact) < 0 && errno == EAGAIN);
  TAKES_TIME(!syscall(SYS_nanosleep, &Exact, NULL));
  struct timespec Left = Exact;
  TAKES_TIME(!syscall(SYS_ppoll, NULL, 0, &Left, NULL, 0));
}
