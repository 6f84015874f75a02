// The trace probes of a program, as it runs, in each kind of build.
// RUN: %clangxx -std=c++20 -I%libdir/../include -c %S/Inputs/PrintTrace.cpp \
// RUN:   -o %t.o
// DEFINE: %{build} = %tmdb_cxx -std=c++20 -fplugin-arg-tmdb-trace -Wall \
// DEFINE:   -Werror -fverify-intermediate-code %s %t.o -o %t
// DEFINE: %{check} = %t | FileCheck %s --implicit-check-not=/c++/ \
// DEFINE:   --implicit-check-not="in unshared" --implicit-check-not=:0:
// RUN: %{build} -O0 -g -fsanitize=address && %{check} \
// RUN:   --check-prefixes=CHECK,ALONE
// RUN: %{build} -O2 -fplugin-arg-tmdb-lockorder -ffunction-sections \
// RUN:   -Wl,--gc-sections && %{check} --check-prefixes=CHECK,INLINED
// RUN: %{build} -O2 -flto=thin -fuse-ld=lld && %{check} \
// RUN:   --check-prefixes=CHECK,INLINED,ALONE
// RUN: rm -rf %t.dir && mkdir %t.dir && cd %t.dir
// RUN: %{build} -O2 -save-temps && %{check} \
// RUN:   --check-prefixes=CHECK,INLINED,ALONE
#include <array>
#include <atomic>
#include <stdint.h>
#include <unistd.h>

extern "C" uint8_t __tmdb_tracing;

std::atomic<int> Counter;
std::array<short, 4> Shorts;
std::array<char, 100> Source, Target;
long Balance;
thread_local int Own;
const int Primes[] = {2, 3, 5, 7};

// CHECK: register 3

[[gnu::noinline]] void library(int Index) {
  // INLINED: atomic rw 4 in library at {{.*}}trace-probes.cpp:[[#@LINE+1]]:3
  Counter++;
  // INLINED-NEXT: w 2 in library at {{.*}}trace-probes.cpp:[[#@LINE+1]]:17
  Shorts[Index] = 7;
}

[[gnu::noinline]] void copy() {
  // CHECK: r 100 in copy at {{.*}}:[[#@LINE+2]]:
  // CHECK-NEXT: w 100 in copy at {{.*}}:[[#@LINE+1]]:
  Target = Source;
}

[[gnu::noinline]] int unshared(int Index) {
  int Local[4] = {1, 2, 3, 4};
  Local[Index] += Primes[Index] + Own++;
  return Local[3 - Index];
}

[[gnu::noinline]] void block(long Amount) {
  // Under the lock-order checker the clone runs, and it has no probes.
  // CHECK-NOT: {{[rw]}} {{[0-9]+}} in block
  // ALONE: r 8 in block at {{.*}}:[[#@LINE+2]]:
  // ALONE-NEXT: w 8 in block at {{.*}}:[[#@LINE+1]]:
  __transaction_atomic { Balance += Amount; }
  // CHECK-NOT: in block
}

int main(int Count, char **) {
  block(Count);
  __tmdb_tracing = 1;
  library(Count);
  copy();
  int Result = unshared(Count);
  block(Count);
  // CHECK: call in main at {{.*}}:[[#@LINE+2]]:3
  // CHECK-NEXT: hooked usleep 5
  usleep(5);
  // CHECK-NEXT: w 1 in main{{.*}}
  __tmdb_tracing = 0;
  // CHECK-NOT: {{.}}
  usleep(1);
  library(Count);
  return Result != 3 || Counter != 2 || Balance != 2 || Shorts[1] != 7;
}
