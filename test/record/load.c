// A replay sees the recorded load of the machine, and the recorded processor.
// The real one changes too seldom to show that, so a library gives a new one at
// each call.
//
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: %clang -shared -fPIC -DLIBRARY %s -o restless.so
// RUN: %tmdb_cc -O1 %s %t/restless.so -o program
// RUN: bash %S/Inputs/repeats.sh run ./program

#define _GNU_SOURCE
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/sysinfo.h>

#ifdef LIBRARY
int sched_getcpu(void) { return __builtin_readcyclecounter() % 1000000007; }
#else
long Total;

int main(void) {
  __transaction_atomic { ++Total; }
  struct sysinfo Figures = {0};
  double Loads[3] = {-1, -1, -1};
  sysinfo(&Figures);
  getloadavg(Loads, 3);
  printf("%lu %f %f %d\n", Figures.freeram, Loads[0], Loads[2], sched_getcpu());
}
#endif
