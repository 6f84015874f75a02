// TSan reports each race between a block and plain code, with both lines,
// however the block runs. It reports nothing for their harmless look-alikes.
// DEFINE: %{races} = not %t races 2>&1 | FileCheck %s --implicit-check-not=WARNING
// RUN: %tmdb_cc -O0 -g -fsanitize=thread %s -o %t
// RUN: %{races}
// RUN: %t 2>&1 | count 0
// RUN: %tmdb_cc -O2 -g -fsanitize=thread %s -o %t
// RUN: %{races}
// RUN: env TMDB_OPTIONS=solo=0 %{races}
// RUN: env TMDB_OPTIONS=solo=0:acquire=lazy:reads=visible %{races}
// RUN: %t 2>&1 | count 0
// RUN: %each_variant %t 2>&1 | count 0
// RUN: %each_variant --except 'privatization=0|visible|priority|htm' \
// RUN:   %t late 2>&1 | count 0

#include "Harness.h"

#include <tmdb/tmdb.h>

#define OUT_OF_LINE __attribute__((noinline, disable_tail_calls))

int Step;

// Relaxed, so that TSan sees no order.
PURE static void advance(void) {
  __atomic_fetch_add(&Step, 1, __ATOMIC_RELAXED);
}
PURE static void awaitStep(int Wanted) {
  while (__atomic_load_n(&Step, __ATOMIC_RELAXED) < Wanted)
    sched_yield();
}

static void (*Steps[2])(void);

static void takeStep(long Index) {
  awaitStep(Index);
  Steps[Index]();
  advance();
  awaitStep(2);
}

static void inTurn(void (*First)(void), void (*Second)(void)) {
  Step = 0;
  Steps[0] = First;
  Steps[1] = Second;
  runThreads(2, takeStep);
}

long Sink;

// Races.

long Deep;
OUT_OF_LINE void store(long *To) { *To = 1; }
static void storeInBlock(void) {
  __transaction_atomic {
    // The stack has both this line and the block's.
    store(&Deep);
  }
}
static void loadDeep(void) { Sink = Deep; }
// CHECK: WARNING: ThreadSanitizer: data race
// CHECK-NEXT: Read of size 8
// CHECK-NEXT: #0 loadDeep {{.*}}.c:[[@LINE-3]]
// CHECK: Previous write of size 8
// CHECK-NEXT: #0 {{.*}}store{{.*}}.c:[[@LINE-12]]
// CHECK-NEXT: #1 {{.*}}storeInBlock{{.*}}.c:[[@LINE-9]]
// CHECK-NEXT: #2 storeInBlock {{.*}}.c:[[@LINE-12]]
// CHECK-NEXT: #3 takeStep

// Blocks that share a word, and only read the same data, do not synchronize.
struct {
  int Racy, Unrelated;
  long OnlyRead;
} Pair;
static void writeThenUnrelatedBlock(void) {
  Pair.Racy = 1;
  __transaction_atomic { Pair.Unrelated += Pair.OnlyRead + 1; }
}
static void readInBlock(void) {
  __transaction_atomic { Sink = Pair.Racy + Pair.OnlyRead; }
}
// CHECK: WARNING: ThreadSanitizer: data race
// CHECK-NEXT: Read of size 4
// CHECK-NEXT: #0 {{.*}}readInBlock{{.*}}.c:[[@LINE-4]]
// CHECK: Previous write of size 4
// CHECK-NEXT: #0 writeThenUnrelatedBlock {{.*}}.c:[[@LINE-10]]

char Name[16] = "a longer name";
static void changeName(void) { Name[11] = 'M'; }
static void measureName(void) {
  __transaction_atomic { Sink = strlen(Name); }
}
// CHECK: WARNING: ThreadSanitizer: data race
// CHECK-NEXT: Read of size
// CHECK-NEXT: #0 {{.*}}measureName{{.*}}.c:[[@LINE-4]]
// CHECK: #0 changeName

char Bytes[4096], Copy[4096];
static void copyInBlock(void) {
  __transaction_atomic { memcpy(Copy, Bytes, sizeof(Bytes)); }
}
static void changeByte(void) { Bytes[3001] = 1; }
// CHECK: WARNING: ThreadSanitizer: data race
// CHECK: Previous read of size
// CHECK-NEXT: #0 {{.*}}copyInBlock{{.*}}.c:[[@LINE-5]]

long Late;
static void writeLate(void) { Late = 1; }
static void writeIrrevocably(void) {
  __transaction_relaxed {
    if (Sink >= 0)
      sched_yield();
    Late = 2;
  }
}
// CHECK: WARNING: ThreadSanitizer: data race
// CHECK-NEXT: Write of size 8
// CHECK-NEXT: #0 {{.*}}writeIrrevocably{{.*}}.c:[[@LINE-5]]
// CHECK-NEXT: #1 writeIrrevocably {{.*}}.c:[[@LINE-9]]
// CHECK-NEXT: #2 takeStep

long Plain;
static void writePlain(void) { Plain = 1; }
static void writeWithoutBarriers(void) {
  __transaction_relaxed {
    sched_yield();
    Plain = 2;
  }
}
// CHECK: WARNING: ThreadSanitizer: data race
// CHECK-NEXT: Write of size 8
// CHECK-NEXT: #0 {{.*}}writeWithoutBarriers{{.*}}.c:[[@LINE-5]]

long Kept, Undone;
static void cancelAPart(void) {
  __transaction_atomic {
    Kept = 1;
    __transaction_atomic {
      ++Undone;
      __transaction_cancel;
    }
  }
}
static void writeBoth(void) { Kept = Undone = 2; }
// CHECK: WARNING: ThreadSanitizer: data race
// CHECK: Location is global 'Kept'

// No races.

long Data, Flag;
static void writeData(void) { Data = 1; }

static void cancelWhole(void) {
  __transaction_atomic {
    ++Data;
    __transaction_cancel;
  }
}

static void writeInLostAttempt(void) {
  __transaction_atomic {
    if (tmdb_attempt() == 1) {
      ++Data;
      tmdb_retry_for(1000);
      EXPECT(0);
    }
  }
}

static void publish(void) {
  Data = 2;
  __transaction_atomic { Flag = 1; }
}
static void useIfPublished(void) {
  __transaction_atomic {
    if (Flag)
      ++Data;
  }
}
static void useAfterCancel(void) {
  __transaction_atomic {
    if (!Flag)
      return;
    __transaction_cancel;
  }
  ++Data;
}

long Private;
static void useIfShared(void) {
  __transaction_atomic {
    if (!Private)
      Sink = Data;
  }
}
static void privatize(void) {
  __transaction_atomic { Private = 1; }
  ++Data;
}

_Atomic int Closed;
static void useIfOpen(void) {
  __transaction_atomic {
    if (!Closed)
      ++Data;
  }
}
static void closeInBlock(void) {
  __transaction_atomic { Closed = 1; }
  ++Data;
}

struct {
  _Alignas(8) char Text[4];
  int Neighbour;
} Short = {"abc"};
static void changeNeighbour(void) { ++Short.Neighbour; }
static void measureShort(void) {
  __transaction_atomic { Sink = strlen(Short.Text); }
}

pthread_mutex_t Mutex = PTHREAD_MUTEX_INITIALIZER;
static void lockInBlock(void) {
  __transaction_atomic {
    pthread_mutex_lock(&Mutex);
    ++Data;
    pthread_mutex_unlock(&Mutex);
  }
}
static void lockIrrevocably(void) {
  __transaction_relaxed {
    if (Sink >= 0)
      sched_yield();
    pthread_mutex_lock(&Mutex);
    ++Data;
    pthread_mutex_unlock(&Mutex);
  }
}
static void lockOutside(void) {
  pthread_mutex_lock(&Mutex);
  ++Data;
  pthread_mutex_unlock(&Mutex);
}

_Atomic int Users = 2;
static void leaveInBlock(void) {
  __transaction_atomic {
    ++Data;
    Sink = --Users;
  }
}
static void leaveOutside(void) {
  if (!--Users)
    ++Data;
}

// So large that the next such object, in any thread, gets the same address.
enum { Large = 1 << 20 };
long *Scratch;
PURE static void freeAtOnce(void *Object) { free(Object); }
static void freeBeforeCommit(void) {
  Scratch = malloc(Large);
  __transaction_atomic {
    store(Scratch);
    freeAtOnce(Scratch);
    advance();
    awaitStep(2);
  }
}
static void reuseFreed(void) {
  static long *volatile Reused;
  store(Reused = malloc(Large));
}

/// The reader commits last, although it comes first in the order of blocks.
static void readLate(void) {
  static struct Worker Writer;
  __transaction_atomic {
    if (!Private) {
      const long Seen = Data;
      EXPECT(runUntilBlocked(&Writer, takeStep, 0) && Seen == 0);
    }
  }
  advance();
  join(&Writer);
}

int main(int Arguments, char **Which) {
  if (Arguments > 1 && !strcmp(Which[1], "races")) {
    inTurn(storeInBlock, loadDeep);
    inTurn(writeThenUnrelatedBlock, readInBlock);
    inTurn(changeName, measureName);
    inTurn(copyInBlock, changeByte);
    inTurn(writeLate, writeIrrevocably);
    inTurn(writePlain, writeWithoutBarriers);
    inTurn(cancelAPart, writeBoth);
  } else if (Arguments > 1) {
    Steps[0] = privatize;
    readLate();
  } else {
    inTurn(writeData, cancelWhole);
    inTurn(writeInLostAttempt, writeData);
    inTurn(publish, useIfPublished);
    inTurn(publish, useAfterCancel);
    inTurn(useIfShared, privatize);
    inTurn(useIfOpen, closeInBlock);
    inTurn(changeNeighbour, measureShort);
    inTurn(lockInBlock, lockOutside);
    inTurn(lockOutside, lockInBlock);
    inTurn(lockIrrevocably, lockOutside);
    inTurn(leaveInBlock, leaveOutside);
    inTurn(freeBeforeCommit, reuseFreed);
  }
}
