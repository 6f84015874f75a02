// A program that forbids itself to open files is profiled, or the tool says why
// it is not.

// RUN: %tmdb_cc -O1 -g %s -o %t
// RUN: tmdb profile -o %t.json -- %t threads 2>&1 | FileCheck %s --check-prefix WHOLE
// RUN: tmdb report %t.json | FileCheck %s --check-prefix NAMED
// RUN: tmdb profile -o %t.json -- %t fork 2>&1 | FileCheck %s --check-prefix CHILD
// RUN: tmdb profile -o %t.json -- %t early 2>&1 | FileCheck %s --check-prefix EARLY
// RUN: tmdb report %t.json | grep 'No transaction was counted'

// WHOLE-NOT: warning
// WHOLE: tmdb: profiled 12 commits and {{[0-9]+ aborts?}}; see
// NAMED: add (sandbox.c:[[#]]) 12
// CHILD: the profile is empty. A forked process could not make a file
// EARLY: is not profiled: cannot write to '{{.*}}': Permission denied
// EARLY: the profile is empty. The program never made a file for its counts

#include "Harness.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/wait.h>

/// Their records need more room than the profiler reserves at first.
enum { Threads = 12 };

long Total;
static int Done;

static void enterSandbox(void) {
  struct sock_filter Rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_openat, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EACCES),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
  const struct sock_fprog Filter = {sizeof(Rules) / sizeof(*Rules), Rules};
  EXPECT(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
  EXPECT(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &Filter));
}

static void beforeRuntime(int Argc, char **Argv) {
  if (!strcmp(Argv[1], "early"))
    enterSandbox();
}
__attribute__((section(".preinit_array"),
               used)) static void (*const Hook)(int, char **) = beforeRuntime;

static void add(long Unused) {
  __transaction_atomic { ++Total; }
}

static void addAndStay(long Unused) {
  add(0);
  bump(&Done);
  awaitCount(&Done, Threads);
}

int main(int Argc, char **Argv) {
  enterSandbox();
  if (strcmp(Argv[1], "fork") != 0)
    runThreads(Threads, addAndStay);
  else if (fork())
    wait(NULL);
  else
    add(0);
}
