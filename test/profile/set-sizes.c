// A block's reads and writes count words, however the barriers combine them.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: env TMDB_OPTIONS=solo=0 tmdb profile -o %t.json -- %t
// RUN: tmdb report %t.json | FileCheck %s
// CHECK-DAG: update (set-sizes.c:[[#]]) 3 0 0 {{.*}} 1/1 1/1
// CHECK-DAG: addUp (set-sizes.c:[[#]]) 3 0 0 {{.*}} 512/512 1/1

long Count, Sum, Row[512];

/// Its read takes the lock for the write.
__attribute__((noinline)) static void update(void) {
  __transaction_atomic { ++Count; }
}

/// From the second time on, it reads whole runs of words.
__attribute__((noinline)) static void addUp(void) {
  __transaction_atomic {
    long Total = 0;
    for (int I = 0; I != 512; ++I)
      Total += Row[I];
    Sum = Total;
  }
}

int main(void) {
  for (int I = 0; I != 3; ++I) {
    update();
    addUp();
  }
}
