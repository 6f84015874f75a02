// Only a thread's first nested block under a large frame looks at the stack, or
// asks the kernel about it. The test then makes both fatal.
// RUN: %tmdb_cc -O2 %s -o %t && %t && %each_variant --main %t

#include "Harness.h"
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/prctl.h>

enum { Page = 4096, FrameSize = 1 << 20, Rounds = 100, Depth = 20000 };
long Count;

PURE static void protectMiddle(char *Frame, int Access) {
  const uintptr_t Middle = (uintptr_t)(Frame + FrameSize / 2) / Page * Page;
  EXPECT(mprotect((void *)Middle, Page, Access) == 0);
}

static void forbid(int Call) {
  struct sock_filter Rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, Call, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
  const struct sock_fprog Filter = {sizeof(Rules) / sizeof(*Rules), Rules};
  EXPECT(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  EXPECT(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &Filter) == 0);
}

__attribute__((noinline)) static void nest(int Levels) {
  __transaction_atomic {
    if (Levels > 1)
      nest(Levels - 1);
    ++Count;
  }
}

__attribute__((noinline)) static void underLargeFrame(int Access, int Times,
                                                      int Levels) {
  char Frame[FrameSize];
  protectMiddle(Frame, Access);
  for (int I = 0; I < Times; ++I)
    nest(Levels);
  protectMiddle(Frame, PROT_READ | PROT_WRITE);
}

__attribute__((noinline)) static void transact(int Access, int Times,
                                               int Levels) {
  __transaction_atomic { underLargeFrame(Access, Times, Levels); }
}

int main(void) {
  transact(PROT_READ, 1, 1);
  forbid(SYS_madvise);
  forbid(SYS_sigaltstack);
  transact(PROT_NONE, Rounds, 1);
  for (int I = 0; I < Rounds; ++I)
    transact(PROT_NONE, 1, 1);
  transact(PROT_NONE, 1, Depth);
  EXPECT(Count == 1 + 2 * Rounds + Depth);
}
