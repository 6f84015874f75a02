// Usage: deny CALL COMMAND [ARGUMENT]...
// Runs the command with one system call refused, as a container may.
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static unsigned numberOf(const char *Name) {
  return !strcmp(Name, "personality") ? SYS_personality
         : !strcmp(Name, "ptrace")    ? SYS_ptrace
         : !strcmp(Name, "seccomp")   ? SYS_seccomp
                                      : SYS_landlock_create_ruleset;
}

int main(int Count, char **Words) {
  if (Count < 3)
    return 1;
  struct sock_filter Code[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, numberOf(Words[1]), 1, 0),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM)};
  const struct sock_fprog Filter = {sizeof(Code) / sizeof(*Code), Code};
  if (!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) &&
      !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &Filter))
    execvp(Words[2], Words + 2);
  return 1;
}
