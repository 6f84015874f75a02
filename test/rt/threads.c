// Hundreds of threads come and go, and blocks run before main, as threads exit
// and after main. Works from C in a static link too.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: env TMDB_OPTIONS=stats=1 %t 2>&1 | FileCheck %s
// RUN: %clang -O2 -fplugin=%plugin -I%S/../Inputs -static %s -L%libdir -ltmdb_rt -o %t.static
// RUN: env TMDB_OPTIONS=stats=1:solo=0 %t.static 2>&1 | FileCheck %s
// RUN: %each_variant --main --check %s %t

// CHECK: counted 81902
// CHECK: commits: 81902{{$}}

#include "Harness.h"

enum { Waves = 3, Threads = 300, BusyRounds = 21000 };

long Counter;
static pthread_key_t Key;
static pthread_barrier_t Barrier;

static void add(int Times) {
  for (int I = 0; I < Times; ++I)
    __transaction_atomic { ++Counter; }
}

static void onThreadExit(void *Unused) { add(1); }

static void work(long Id) {
  add(10);
  pthread_setspecific(Key, &Key);
  pthread_barrier_wait(&Barrier);
  // The others sleep for so long that the runtime stops looking at them.
  if (Id == 0)
    add(BusyRounds);
  pthread_barrier_wait(&Barrier);
  add(10);
}

__attribute__((constructor(101))) static void beforeMain(void) { add(1); }

__attribute__((destructor)) static void afterMain(void) {
  add(1);
  fprintf(stderr, "counted %ld\n", Counter);
}

int main(void) {
  // Made after the runtime's key, so its destructor runs after the runtime's.
  pthread_key_create(&Key, onThreadExit);
  pthread_barrier_init(&Barrier, NULL, Threads);
  for (int I = 0; I < Waves; ++I)
    runThreads(Threads, work);
}
