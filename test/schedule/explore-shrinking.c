// Failures whose forced switches cannot be dropped one by one.
//
// RUN: %tmdb_cc -g -pthread -fplugin-arg-tmdb-trace %s -o %t
// DEFINE: %{explore} = %exits_with 1 tmdb explore --epoch 1 -o %t.schedule
//
// Conflicts between the blocks tie the switches together, but one is enough.
// RUN: %{explore} --seed 52 -- %t | FileCheck %s --check-prefix=ONE
// ONE: Run [[#NUMBER:]]
// ONE-SAME: (seed [[#NUMBER + 47]]) found exit status 3
// ONE: It takes 1 forced switch (*), shrunk from
// ONE-NOT: --exhaustive
// ONE: It failed again in 3 of 3 replays
//
// This failure needs many, and the table says what it leaves out.
// RUN: %{explore} -- %t alternate | FileCheck %s --check-prefix=MANY
// MANY: It takes {{[4-9]}} forced switches
// MANY: ([[#]] switches not shown)
// MANY: --exhaustive may find a shorter schedule
#include <pthread.h>
#include <stdatomic.h>

static int Users, Uses, Total;

static void *loseUpdate(void *Unused) {
  for (int Round = 0; Round != 2; ++Round) {
    __transaction_atomic { ++Users; }
    __transaction_atomic { ++Uses; }
    __transaction_atomic { --Users; }
    ++Total;
  }
  return Unused;
}

static atomic_int Last, Changes;

static void *alternate(void *Self) {
  const int Number = Self ? 1 : 2;
  for (int Round = 0; Round != 3; ++Round)
    Changes += atomic_exchange(&Last, Number) != Number;
  return Self;
}

static void *idle(void *Unused) { return Unused; }

int main(int Count, char **Words) {
  pthread_t Threads[2];
  // These make the table of switches too long to show whole.
  for (int Round = 0; Count > 1 && Round != 8; ++Round) {
    pthread_create(Threads, NULL, idle, NULL);
    pthread_join(Threads[0], NULL);
  }
  for (int I = 0; I != 2; ++I)
    pthread_create(&Threads[I], NULL, Count > 1 ? alternate : loseUpdate,
                   I ? Words : NULL);
  for (int I = 0; I != 2; ++I)
    pthread_join(Threads[I], NULL);
  return (Count > 1 ? Changes == 6 : Total != 4) ? 3 : 0;
}
