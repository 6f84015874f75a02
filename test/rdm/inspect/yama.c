// A refusal names Yama's setting, if that may be the cause. This library stands
// in for a kernel that has the module.
//
// RUN: %clang -shared -fPIC %s -o %t.so
// DEFINE: %{inspect} = env LD_PRELOAD=%t.so SCOPE_FILE=%t \
// DEFINE:   bash -c '%{fails} tmdb inspect $$; exit' | FileCheck %s
// RUN: echo 0 > %t && %{inspect} --check-prefix=OFF
// OFF: cannot stop process [[#]]: Operation not permitted{{$}}
// RUN: echo 1 > %t && %{inspect} --check-prefix=CHILDREN
// CHILDREN: not permitted; Yama's ptrace_scope is 1, {{.*}}ptrace_scope=0
// RUN: echo 3 > %t && %{inspect} --check-prefix=NEVER
// NEVER: not permitted; Yama's ptrace_scope is 3, {{.*}}inspect a core file

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

long ptrace(void) {
  errno = EPERM;
  return -1;
}

static int openInstead(const char *Path, int Flags, int Mode) {
  const int IsScope = !strcmp(Path, "/proc/sys/kernel/yama/ptrace_scope");
  return openat(AT_FDCWD, IsScope ? getenv("SCOPE_FILE") : Path, Flags, Mode);
}
int openFile(const char *, int, int) __asm__("open")
    __attribute__((alias("openInstead")));
