// A price list that threads look up far more often than they change. It keeps
// statistics, and those make it slow: see docs/profiling.md.
// -DTHREAD_STATISTICS selects the fix.
// RUN: %tmdb_cc -O2 -g -Wall -Wextra -Werror -pthread %s -o %t.slow
// RUN: tmdb profile -o %t.profile -- %t.slow | FileCheck %s
// RUN: tmdb report --json %t.profile | FileCheck %s --check-prefix=SLOW
// RUN: python3 %S/../../test/profile/Inputs/sums.py %t.profile
// RUN: %tmdb_cc -O2 -g -DTHREAD_STATISTICS -pthread %s -o %t.fixed
// RUN: tmdb profile -o %t.profile -- %t.fixed | FileCheck %s
// RUN: tmdb report %t.profile | FileCheck %s --check-prefix=FIXED
// CHECK: 4000000 lookups, of which 2000000 found a price
// SLOW: True conflict on Totals.Lookups
// FIXED: quote (prices.c:{{[0-9]+}}) 4000000 {{.*}} 0/0

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { Threads = 2, Lookups = 2000000, LookupsPerChange = 1000, Items = 4096 };

struct Item {
  long Code, Price;
};

struct Statistics {
  long Lookups, Found;
};

static struct Item Catalog[Items]; // Sorted by code. Every code is even.
static struct Statistics Totals;
#ifdef THREAD_STATISTICS
static _Thread_local struct Statistics Mine;
#endif

static struct Item *find(long Code) {
  int Low = 0;
  for (int Step = Items / 2; Step; Step /= 2)
    if (Catalog[Low + Step].Code <= Code)
      Low += Step;
  return Catalog[Low].Code == Code ? &Catalog[Low] : NULL;
}

static void count(struct Statistics *Counts, long Price) {
  ++Counts->Lookups;
  if (Price)
    ++Counts->Found;
}

// Returns 0 for an unknown code.
static long quote(long Code) {
  long Price;
  __transaction_atomic {
    struct Item *Match = find(Code);
    Price = Match ? Match->Price : 0;
#ifndef THREAD_STATISTICS
    count(&Totals, Price);
#endif
  }
#ifdef THREAD_STATISTICS
  count(&Mine, Price);
#endif
  return Price;
}

static void reprice(long Code, long Price) {
  __transaction_atomic {
    struct Item *Match = find(Code);
    if (Match)
      Match->Price = Price;
  }
}

static void *clerk(void *Argument) {
  unsigned Seed = *(unsigned *)Argument;
  for (int I = 0; I < Lookups; ++I) {
    long Code = 2 * (rand_r(&Seed) % Items) + I % 2;
    long Price = quote(Code);
    if (I % LookupsPerChange == 0)
      reprice(Code, Price + 1);
  }
#ifdef THREAD_STATISTICS
  __transaction_atomic {
    Totals.Lookups += Mine.Lookups;
    Totals.Found += Mine.Found;
  }
#endif
  return NULL;
}

int main(void) {
  for (int I = 0; I < Items; ++I)
    Catalog[I] = (struct Item){.Code = 2 * I, .Price = 100};

  pthread_t Clerks[Threads];
  unsigned Seeds[Threads];
  for (int I = 0; I < Threads; ++I) {
    Seeds[I] = I + 1;
    int Error = pthread_create(&Clerks[I], NULL, clerk, &Seeds[I]);
    if (Error) {
      fprintf(stderr, "cannot start a thread: %s\n", strerror(Error));
      return 1;
    }
  }
  for (int I = 0; I < Threads; ++I)
    pthread_join(Clerks[I], NULL);
  printf("%ld lookups, of which %ld found a price\n", Totals.Lookups,
         Totals.Found);
}
