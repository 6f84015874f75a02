// The example tool counts commits, and not attempts, however blocks run.
// RUN: %tmdb_cc -O1 -pthread %s -o %t
// RUN: env TMDB_OPTIONS=block_commits=1 %t 2>&1 | FileCheck %s
// RUN: env TMDB_OPTIONS=block_commits=1:solo=0 %t 2>&1 | FileCheck %s
// RUN: %t 2>&1 | count 0
//
// The core alone has neither the tool nor its option, and runs the program.
// RUN: %clang -fplugin=%plugin -pthread -O1 -I%S/../../rt/include %s \
// RUN:   %libdir/libtmdb_rt_core.a -o %t.core
// RUN: %t.core
// RUN: env TMDB_OPTIONS=block_commits=1 %exits_with 2 %t.core 2>&1 \
// RUN:   | FileCheck %s --check-prefix=CORE
// CORE: unknown option 'block_commits'
// RUN: %tmdb_cc -O1 -pthread %s -ltmdb_rt_core -o %t.wrapped
// RUN: llvm-readelf -d %t.wrapped | FileCheck %s --check-prefix=ONE-RUNTIME \
// RUN:   --implicit-check-not=libtmdb_rt
// ONE-RUNTIME: NEEDED

#include <pthread.h>

long Counter, Evens;

static void *work(void *Unused) {
  for (int I = 0; I != 1000; ++I) {
    // CHECK: block-commits.c:[[#@LINE+1]]: 2000 commits{{$}}
    __transaction_atomic { ++Counter; }
    // CHECK-NEXT: block-commits.c:[[#@LINE+1]]: 1000 commits{{$}}
    __transaction_atomic {
      ++Evens;
      if (I % 2)
        __transaction_cancel;
    }
  }
  return Unused;
}

int main(void) {
  pthread_t Other;
  pthread_create(&Other, NULL, work, NULL);
  work(NULL);
  pthread_join(Other, NULL);
  return Counter != 2000 || Evens != 1000;
}
