// The top finding is the planted conflict, by name and line.

// Without PIE, the variables that share a record lie in one region of 64 MiB.
// RUN: %tmdb_cc -O2 -no-pie -g -I%S/Inputs %s -o %t
// DEFINE: %{options} = solo=0:privatization=0
// DEFINE: %{profile} = env TMDB_OPTIONS=%{options} tmdb profile -o %t.json -- %t
// DEFINE: %{check} = python3 %S/Inputs/sums.py %t.json \
// DEFINE:   && tmdb report %t.json | FileCheck %s --check-prefix

// RUN: %{profile} global && %{check} GLOBAL
// RUN: %{profile} heap && %{check} HEAP
// RUN: %{profile} array && %{check} ARRAY
// RUN: %{profile} word && %{check} WORD
// RUN: %{profile} record && %{check} RECORD
// REDEFINE: %{options} = solo=0
// RUN: %{profile} long && %{check} LONG
// RUN: %{profile} retry && %{check} RETRY

// REDEFINE: %{options} = solo=0:privatization=0:acquire=lazy
// RUN: %{profile} global && %{check} GLOBAL
// RUN: %{profile} word && %{check} WORD

// Lines need no debugging information, and a symbol stands in for the field.
// RUN: %tmdb_cc -O2 -I%S/Inputs %s -o %t
// RUN: %{profile} global && %{check} PLAIN
// RUN: %{profile} heap && %{check} PLAIN-HEAP

#include "Overlap.h"

#include <tmdb/tmdb.h>

struct Account {
  long Owner, Balance;
};
struct {
  long Opened;
  struct Account Accounts[8];
} Bank;

static void deposit(long Address) {
  __transaction_atomic { ((struct Account *)Address)->Balance = 5; }
}

__attribute__((noinline)) static void withdraw(struct Account *From) {
  __transaction_atomic {
    const long Before = From->Balance;
    overlapWith(deposit, (long)From);
    From->Balance = Before - 1;
  }
  endInterference();
}
// GLOBAL: Aborts: 1 (1 {{[a-z]+}}_invalid)
// GLOBAL: {{^}}1. True conflict on Bank.Accounts[3].Balance{{$}}
// GLOBAL-NEXT: Cost: {{.*}}s, {{[0-9]+}}% of the time
// GLOBAL-NEXT: 1 abort: read at conflicts.c:[[@LINE-9]] in withdraw lost to write at conflicts.c:[[@LINE-14]] in deposit
// GLOBAL-NEXT: Advice: These transactions all use Bank.Accounts[3].Balance
// GLOBAL: Block Commits Alone Aborts Useful Wasted Waiting Reads Writes
// GLOBAL-NEXT: withdraw (conflicts.c:[[@LINE-13]]) 1 0 1 {{.*}} 1/1 1/1
// PLAIN: {{^}}1. True conflict on Bank+64{{$}}
// PLAIN: read at conflicts.c:[[@LINE-14]] in withdraw lost to write at conflicts.c:[[@LINE-19]]
// ARRAY: {{^}}1. True conflict on Bank.Accounts[*].Balance{{$}}
// ARRAY: 3 aborts: read at conflicts.c:[[@LINE-16]]
// ARRAY-NEXT: 1 of them on Bank.Accounts[0].Balance
// ARRAY-NOT: conflict on

static struct Account *openAccount(void) {
  // HEAP: {{^}}1. True conflict on heap block from conflicts.c:[[@LINE+2]], offset 8{{$}}
  // PLAIN-HEAP: {{^}}1. True conflict on heap block from main, offset 8{{$}}
  return calloc(1, sizeof(struct Account));
}

_Alignas(8) struct {
  int Hits, Misses;
} Cache;

static void miss(long Count) {
  __transaction_atomic { Cache.Misses = Count; }
}

static void hit(void) {
  __transaction_atomic {
    const int Before = Cache.Hits;
    overlapWith(miss, 1);
    Cache.Hits = Before + 1;
  }
  endInterference();
}
// WORD: {{^}}1. False conflict on Cache.Hits and Cache.Misses{{$}}
// WORD: read at conflicts.c:[[@LINE-7]] in hit lost to write at conflicts.c:[[@LINE-12]] in miss
// WORD-NEXT: Advice: {{.*}} only an 8-byte word. Pad
// WORD: alignas(64)

struct {
  struct Account Near;
  char Gap[(8 << 20) - sizeof(struct Account)];
  struct Account Far;
} Wide;

static void readNear(void) {
  __transaction_atomic {
    const long Before = Wide.Near.Balance;
    overlapWith(deposit, (long)&Wide.Far);
    Wide.Near.Balance = Before + 1;
  }
  endInterference();
}
// RECORD: {{^}}1. False conflict on Wide.Far.Balance and Wide.Near.Balance
// RECORD: map to one ownership record

static void audit(void) {
  // LONG: Aborts: 0
  // LONG: {{^}}1. The long block audit (conflicts.c:[[@LINE+2]]) makes writers wait
  // LONG: deposit (conflicts.c:{{[0-9]+}}) waited
  __transaction_atomic {
    if (!Bank.Opened && !Bank.Accounts[0].Balance)
      overlapWith(deposit, (long)Bank.Accounts);
    workLong();
  }
  endInterference();
}

static void awaitOpening(long Unused) {
  __transaction_atomic {
    if (!Bank.Opened)
      tmdb_retry();
  }
}

static void openLate(void) {
  runUntilBlocked(&Rival, awaitOpening, 0);
  workLong();
  __transaction_atomic {
    workLong();
    Bank.Opened = 1;
  }
  join(&Rival);
}
// RETRY: Not counted: {{.*}}s asleep in tmdb_retry
// RETRY: awaitOpening (conflicts.c:{{[0-9]+}}) {{.*}} retry

int main(int Argc, char **Argv) {
  if (!strcmp(Argv[1], "global"))
    withdraw(&Bank.Accounts[3]);
  if (!strcmp(Argv[1], "heap"))
    withdraw(openAccount());
  if (!strcmp(Argv[1], "array"))
    for (int I = 0; I < 3; ++I)
      withdraw(&Bank.Accounts[I]);
  if (!strcmp(Argv[1], "word"))
    hit();
  if (!strcmp(Argv[1], "record"))
    readNear();
  if (!strcmp(Argv[1], "long"))
    audit();
  if (!strcmp(Argv[1], "retry"))
    openLate();
}
