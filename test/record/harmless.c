// A replay changes nothing, even by calls that the runtime cannot see: those of
// a library that starts before it, and those in inline assembly.
//
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: %clang -DLIBRARY -fPIC -shared -Wl,-z,initfirst %s -o libharm.so
// RUN: %tmdb_cc %s -L. -lharm -Wl,-rpath,%t -o program
// RUN: %clang %S/Inputs/Deny.c -o deny
// DEFINE: %{effects} = python3 %S/Inputs/effects.py
//
// RUN: %{effects} 'tmdb record -o run -- ./program early' \
// RUN:   'tmdb replay run' 'tmdb replay run -o profile' \
// RUN:   'tmdb replay --gdb run -- -q -nx -batch -ex run' \
// RUN:   'tmdb replay --lldb run -- -x -b -o run' \
// RUN:   > early
// RUN: FileCheck %s < early
// RUN: grep '^reached the end' early | count 5
// RUN: grep -x 'changed: nothing' early | count 4
// RUN: %{effects} 'tmdb record -o run -- ./program late' 'tmdb replay run' \
// RUN:   | FileCheck %s --check-prefixes=CHECK,LATE
// CHECK: changed: unlink truncate open-trunc write rename chmod utimes mmap
// CHECK-SAME: inherited created mkdir renamed output fork kill send{{$}}
// LATE: reached the end
// LATE-NEXT: changed: nothing
//
// lldb's own command would run the program for real.
// RUN: %{effects} 'tmdb replay --lldb run -- -x -b -o "process launch"' \
// RUN:   | FileCheck %s --check-prefix=LAUNCH
// LAUNCH-DAG: `run` starts the replay
// LAUNCH-DAG: error: Cannot launch
// LAUNCH: changed: nothing
//
// Without the kernel's help, a replay does not start.
// RUN: %{effects} './deny landlock tmdb replay run' \
// RUN:   './deny seccomp tmdb replay run' \
// RUN:   | FileCheck %s --check-prefix=REFUSED --implicit-check-not=reached
// REFUSED: error: the replay could change files here, so it does not start:
// REFUSED-SAME: cannot use Landlock: Operation not permitted; that needs Linux
// REFUSED-NEXT: changed: nothing
// REFUSED: does not start: cannot install a seccomp filter
// REFUSED-NEXT: changed: nothing
//
// A crash that is replayed leaves no core file.
// RUN: bash -c 'ulimit -c 0; ! tmdb record -o crash -- ./program crash'
// RUN: bash -c 'ulimit -Sc hard; tmdb replay crash; test $? = 134'
// RUN: ls | not grep core

#include <fcntl.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>

void doHarm(char **Environment);

#ifdef LIBRARY

#define RAW(Name, ...) rawCall(SYS_##Name, (long[6]){__VA_ARGS__})
#define THING(Name) (long)"things/" Name

static long rawCall(long Number, const long *Given) {
  register long Fourth asm("r10") = Given[3];
  register long Fifth asm("r8") = Given[4];
  register long Sixth asm("r9") = Given[5];
  asm volatile("syscall"
               : "+a"(Number)
               : "D"(Given[0]), "S"(Given[1]), "d"(Given[2]), "r"(Fourth),
                 "r"(Fifth), "r"(Sixth)
               : "rcx", "r11", "memory");
  return Number;
}

static void changeFiles(void) {
  RAW(unlink, THING("unlink"));
  RAW(truncate, THING("truncate"), 0);
  RAW(open, THING("open-trunc"), O_RDONLY | O_TRUNC);
  RAW(write, RAW(open, THING("write"), O_WRONLY | O_TRUNC), (long)"x", 1);
  RAW(rename, THING("rename"), THING("renamed"));
  RAW(fchmod, RAW(open, THING("chmod"), O_RDONLY), 0700);
  RAW(utimes, THING("utimes"), (long)(long[4]){0});
  RAW(open, THING("created"), O_RDONLY | O_CREAT, 0600);
  RAW(mkdir, THING("mkdir"), 0700);
  RAW(write, 7, (long)"x", 1);
  RAW(ftruncate, 1, 0);
  RAW(ftruncate, RAW(dup, 1), 0);
  const long Mapped = RAW(mmap, 0, 1, PROT_READ | PROT_WRITE, MAP_SHARED,
                          RAW(open, THING("mmap"), O_RDWR));
  if (Mapped > 0)
    *(char *)Mapped = 'x';
}

void doHarm(char **Environment) {
  changeFiles();
  if (!RAW(fork, 0)) {
    RAW(write, 2, (long)"a child ran\n", 12);
    RAW(exit_group, 0);
  }
  RAW(wait4, -1);

  // The process and the port are those of effects.py.
  while (strncmp(*Environment, "TARGETS=", 8) != 0)
    ++Environment;
  char *Rest = *Environment + 8;
  const long Process = strtol(Rest, &Rest, 10);
  const struct sockaddr_in Receiver = {
      AF_INET, htons(atoi(Rest)), {htonl(INADDR_LOOPBACK)}};
  RAW(kill, Process, SIGUSR1);
  RAW(sendto, RAW(socket, AF_INET, SOCK_DGRAM), (long)"x", 1, 0,
      (long)&Receiver, sizeof(Receiver));
}

__attribute__((constructor)) static void startEarly(int Count, char **Words,
                                                    char **Environment) {
  if (Count == 2 && !strcmp(Words[1], "early"))
    doHarm(Environment);
}

#else

long Total;

int main(int Count, char **Words, char **Environment) {
  __transaction_atomic { Total += Count; }
  if (!strcmp(Words[1], "crash"))
    abort();
  if (!strcmp(Words[1], "late"))
    doHarm(Environment);
  puts("reached the end");
}

#endif
