// Threads print in the recorded order, wherever the output goes. Other text is
// a divergence.
//
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: %tmdb_cc -O1 -D_FORTIFY_SOURCE=2 %s -o program
//
// RUN: tmdb record -o run -- ./program threads 2>&1 | tee recorded > /dev/null
// RUN: grep -v '^tmdb' recorded > expected
// RUN: tmdb replay --quiet run > replayed 2>&1
// RUN: cmp replayed expected
// RUN: grep -o 'perror: Bad address' expected | count 600
//
// RUN: bash %S/Inputs/repeats.sh run ./program unfinished
//
// RUN: tmdb record -o run -- ./program redirected > recorded
// RUN: FileCheck %s --check-prefix=SHOWN --implicit-check-not=hidden < recorded
// RUN: grep hidden log && rm log
// RUN: tmdb replay --quiet run > replayed
// RUN: cmp recorded replayed && not ls log
// SHOWN: through a copy
//
// RUN: tmdb record -o run -- ./program printf
// RUN: not tmdb replay run 2>&1 | FileCheck %s --check-prefix=PRINTF
// PRINTF-NOT: cycles
// PRINTF: thread 1 prints other text with printf than
//
// RUN: tmdb record -o run -- ./program write
// RUN: not tmdb replay run 2>&1 | FileCheck %s --check-prefix=WRITE
// WRITE: thread 1 writes other text to standard output

#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void *chatter(void *Name) {
  for (int I = 0; I != 200; ++I) {
    printf("%s %d %f\n", (char *)Name, I, I / 3.0);
    sched_yield();
    puts(Name);
    flockfile(stdout);
    putchar('<');
    putchar_unlocked('>');
    funlockfile(stdout);
    fwrite(Name, 1, 2, stderr);
    errno = EFAULT;
    perror("perror");
    assert(write(1, Name, 3) == 3);
    dprintf(2, "%d\n", I);
    if (I % 50 == 0)
      fflush(stdout);
  }
  return NULL;
}

static void *printForEver(void *Unused) {
  while (puts("still here") > 0)
    sched_yield();
  return Unused;
}

int main(int Count, char **Arguments) {
  assert(Count == 2);
  if (!strcmp(Arguments[1], "threads")) {
    char *Names[] = {"one", "two", "three"};
    pthread_t Threads[3];
    for (int I = 0; I != 3; ++I)
      pthread_create(&Threads[I], NULL, chatter, Names[I]);
    for (int I = 0; I != 3; ++I)
      pthread_join(Threads[I], NULL);
    puts("");
  } else if (!strcmp(Arguments[1], "unfinished")) {
    pthread_t Thread;
    pthread_create(&Thread, NULL, printForEver, NULL);
    for (int I = 0; I != 2000; ++I)
      puts("main");
    sched_yield();
  } else if (!strcmp(Arguments[1], "redirected")) {
    const int Copy = dup(1);
    assert(freopen("log", "w", stdout));
    puts("hidden");
    dprintf(Copy, "through a copy\n");
  } else if (!strcmp(Arguments[1], "printf")) {
    // No hook sees this instruction. Each glibc fortifies a direct call in its
    // own way, under another name.
    int (*volatile Print)(const char *, ...) = printf;
    Print("%llu cycles\n", __builtin_readcyclecounter());
  } else {
    const unsigned long long Cycles = __builtin_readcyclecounter();
    assert(write(1, &Cycles, sizeof Cycles) == sizeof Cycles);
  }
}
