// Whatever way a program takes into the kernel, a replay gets the same answers.
//
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: %tmdb_cc -O1 -D_GNU_SOURCE %s -o program
// RUN: bash %S/Inputs/repeats.sh run ./program 2>&1 | not grep warning
// RUN: FileCheck %s < run.recorded
//
// What it cannot repeat, it names at once.
// RUN: tmdb record -o run -- ./program foreign 2>&1 \
// RUN:   | FileCheck %s --check-prefix=FOREIGN
// FOREIGN: may not replay: it made system call {{[0-9]+}}, get_robust_list,
// FOREIGN-SAME: it called ioctl with request 0x2,
// FOREIGN-SAME: it called io_uring_setup,

#include "Harness.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <pwd.h>
#include <spawn.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <sys/wait.h>
#include <time.h>

long Total;

static long wakeMatching(long Mask) {
  static int Futex;
  return syscall(SYS_futex, &Futex, FUTEX_WAKE_BITSET, 1, NULL, NULL, Mask);
}

static void callDirectly(void) {
  // The last argument of the function is on the stack.
  EXPECT(wakeMatching(0) == -1 && wakeMatching(1) == 0);
  unsigned long Random = 0;
  long Result = SYS_getrandom;
  __asm__ volatile("syscall"
                   : "+a"(Result)
                   : "D"(&Random), "S"(8), "d"(0)
                   : "rcx", "r11", "memory");
  printf("%ld %lx\n", Result, Random);
}

static void fillBuffers(void) {
  const int Timer = timerfd_create(CLOCK_MONOTONIC, 0);
  struct itimerspec Setting = {{0, 0}, {60, 0}}, Left = {};
  timerfd_settime(Timer, 0, &Setting, NULL);
  EXPECT(timerfd_gettime(Timer, &Left) == 0 && Left.it_value.tv_sec > 0);
  printf("%ld\n", Left.it_value.tv_nsec);

  uint64_t Hint = 99;
  EXPECT(fcntl(Timer, F_GET_RW_HINT, &Hint) != 0 || Hint != 99);

  // CHECK: messages: one two
  int Ends[2];
  char Texts[2][4] = {};
  struct iovec Parts[] = {{Texts[0], 3}, {Texts[1], 3}};
  struct mmsghdr Messages[] = {{{.msg_iov = Parts, .msg_iovlen = 1}, 0},
                               {{.msg_iov = Parts + 1, .msg_iovlen = 1}, 0}};
  EXPECT(socketpair(AF_UNIX, SOCK_DGRAM, 0, Ends) == 0);
  EXPECT(write(Ends[0], "one", 3) == 3 && write(Ends[0], "two", 3) == 3);
  EXPECT(recvmmsg(Ends[1], Messages, 2, 0, NULL) == 2);
  printf("messages: %s %s\n", Texts[0], Texts[1]);
}

static void copyInKernel(void) {
  // CHECK-NEXT: sent
  // CHECK-NEXT: spliced
  const int File = memfd_create("text", 0);
  int Ends[2];
  off_t From = 0;
  fflush(stdout);
  EXPECT(write(File, "sent\n", 5) == 5);
  EXPECT(sendfile(1, File, &From, 100) == 5 && From == 5);
  EXPECT(pipe(Ends) == 0 && write(Ends[1], "spliced\n", 8) == 8);
  EXPECT(splice(Ends[0], NULL, 1, NULL, 100, 0) == 8);

  // CHECK-NEXT: mapped late: sent
  char *Mapped = mmap(NULL, 5, PROT_NONE, MAP_PRIVATE, File, 0);
  EXPECT(mprotect(Mapped, 5, PROT_READ | PROT_WRITE) == 0);
  *Mapped = 'w';
  EXPECT(madvise(Mapped, 5, MADV_DONTNEED) == 0);
  printf("mapped late: %s", Mapped);
}

/// Each replay finds the file changed, and glibc reads it for itself.
static void letLibraryRead(void) {
  // CHECK-NEXT: found: 1 root
  glob_t Found;
  close(creat("found", 0600));
  EXPECT(glob("foun*", 0, NULL, &Found) == 0 && unlink("found") == 0);
  printf("found: %zu %s\n", Found.gl_pathc, getpwuid(0)->pw_name);
  printf("%ld\n", (long)clock());
}

static void startChildren(void) {
  // CHECK-NEXT: {{^[0-9]+}}
  // CHECK-NEXT: children: 3 4 No such file
  int Statuses[2] = {};
  pid_t Child = fork();
  if (!Child)
    _exit(3);
  EXPECT(waitpid(Child, Statuses, 0) == Child);
  char *Words[] = {"sh", "-c", "exit 4", NULL};
  EXPECT(posix_spawnp(&Child, "sh", NULL, NULL, Words, environ) == 0);
  EXPECT(waitpid(Child, Statuses + 1, 0) == Child);
  printf("children: %d %d %s\n", WEXITSTATUS(Statuses[0]),
         WEXITSTATUS(Statuses[1]),
         strerror(posix_spawn(&Child, "missing", NULL, NULL, Words, environ)));
}

static void callForeign(void) {
  long Words[30] = {};
  EXPECT(syscall(SYS_get_robust_list, 0, Words, Words + 1) == 0);
  enum { BlockSizeRequest = 2 };
  EXPECT(ioctl(open("program", O_RDONLY), BlockSizeRequest, Words) == 0);
  EXPECT(syscall(SYS_io_uring_setup, 1, Words) == -1 && errno == ENOSYS);
}

int main(int Count, char **Arguments) {
  __transaction_atomic { ++Total; }
  if (Count > 1) {
    callForeign();
    return 0;
  }
  callDirectly();
  fillBuffers();
  copyInKernel();
  letLibraryRead();
  startChildren();
}
