// The two searches: their order, their bounds, and what they say they covered.
//
// RUN: %tmdb_cc -O1 -g -pthread -fplugin-arg-tmdb-trace %s -o %t
// DEFINE: %{explore} = tmdb explore --epoch 1 -o %t.schedule
//
// The lowest failing seed wins, with any number of jobs and from any start.
// RUN: not %{explore} --runs 5000 -- %t 121122 > %t.one
// RUN: cp %t.schedule %t.first
// RUN: not %{explore} --runs 5000 -j4 -- %t 121122 > %t.four
// RUN: diff %t.one %t.four && diff %t.first %t.schedule
// RUN: rm %t.schedule
// RUN: sed -n 's/.*(seed \([0-9]*\)).*/\1/p' %t.one > %t.seed
// RUN: %exits_with 1 bash -c '%{explore} --runs 1 --seed $(<%t.seed) -- %t 121122'
// RUN: diff %t.first %t.schedule
// RUN: bash -c '%{explore} --runs $(($(<%t.seed) - 1)) -j 2 -- %t 121122'
//
// Each order is found with just the preemptions that it needs.
// RUN: %exits_with 1 %{explore} --exhaustive --preemptions 1 -- %t 222111
// RUN: %{explore} --exhaustive --preemptions 1 -- %t 122121 \
// RUN:   | FileCheck %s --check-prefix=BOUND
// RUN: %{explore} --exhaustive -- %t 122121
// RUN: not %{explore} --exhaustive --preemptions 3 -j 2 -- %t 122121 \
// RUN:   | FileCheck %s --check-prefix=THREE
// BOUND: That is every schedule with at most 1 preemption.
// THREE: found exit status 3 in t1
// THREE: It takes 3 forced switches
//
// Without a bound, it meets all 20 ways to merge two threads of three steps.
// RUN: rm -f %t.log
// RUN: %{explore} --exhaustive --preemptions 99 -- %t none %t.log \
// RUN:   | FileCheck %s --check-prefix=TOTAL
// RUN: sort -u %t.log | count 20
// TOTAL: That is every schedule with at most 99 preemptions, and more would add none.
//
// RUN: %{explore} --exhaustive --runs 5 -- %t none \
// RUN:   | FileCheck %s --check-prefix=CUT
// CUT: No failure in 5 runs
// CUT-NEXT: The search was cut short by --runs among the schedules with

#include <pthread.h>
#include <stdio.h>
#include <string.h>

int Next;

static void takeTurns(int *Turns) {
  for (int Step = 0; Step != 3; ++Step)
    Turns[Step] = __atomic_fetch_add(&Next, 1, __ATOMIC_SEQ_CST);
}

static void *second(void *Unused) {
  int Turns[3];
  takeTurns(Turns);
  return Unused;
}

int main(int Count, char **Words) {
  pthread_t Other;
  pthread_create(&Other, NULL, second, NULL);
  int Turns[3];
  takeTurns(Turns);
  pthread_join(Other, NULL);

  char Order[] = "222222";
  for (int Step = 0; Step != 3; ++Step)
    Order[Turns[Step]] = '1';
  if (Count > 2) {
    FILE *Log = fopen(Words[2], "a");
    if (!Log)
      return 2;
    fprintf(Log, "%s\n", Order);
    fclose(Log);
  }
  return strcmp(Order, Words[1]) == 0 ? 3 : 0;
}
