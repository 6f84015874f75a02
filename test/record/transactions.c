// Under every algorithm, a replay gives each attempt what it read, even one that
// went on to abort.
// RUN: %tmdb_cc -O2 -pthread %s -o %t
// RUN: %each_variant bash %S/Inputs/repeats.sh %t.recording %t mixed handShake
// RUN: env TMDB_OPTIONS=serial_after=2 \
// RUN:   %each_variant --main bash %S/Inputs/repeats.sh %t.recording %t mixed queue
#include "Scenarios.h"

#include <stdint.h>
#include <tmdb/tmdb.h>

enum { Threads = 4, CellCount = 12 };

static union {
  uint64_t Whole;
  uint8_t Bytes[8];
} Cells[CellCount];
static uint64_t Seen[Threads];
static int Attempts[Threads];

/// No rollback undoes it.
PURE static void see(long Thread, uint64_t Value) {
  Seen[Thread] = Seen[Thread] * 1000003 + Value;
}
PURE static void dawdle(int Round) {
  if (Round % 8 == 0)
    sched_yield();
}
PURE static void countAttempt(long Thread) { ++Attempts[Thread]; }

static void work(long Own) {
  uint64_t Random = Own + 1;
  for (int Round = 0; Round < 400; ++Round) {
    Random = Random * 6364136223846793005 + 1;
    const int A = (Random >> 33) % CellCount, B = (Random >> 43) % CellCount;
    switch (Random >> 61) {
    case 0:
      __transaction_relaxed {
        if (++Cells[A].Whole % 8 == 0) {
          clearerr(stdout);
          printf("%ld ran alone\n", Own);
        }
      }
      break;
    case 1:
    case 2:
      __transaction_atomic {
        for (int I = 0; I < CellCount; ++I) {
          see(Own, Cells[I].Whole);
          dawdle(Round + I * 8 * (I != A));
        }
      }
      break;
    case 3:
      __transaction_atomic {
        Cells[A].Bytes[Own] += 3;
        __transaction_atomic {
          Cells[B].Whole *= 5;
          if (Cells[B].Whole & 4)
            __transaction_cancel;
        }
        if (Cells[A].Whole & 2)
          __transaction_cancel;
      }
      break;
    default:
      __transaction_atomic {
        countAttempt(Own);
        see(Own, Cells[A].Whole += Own);
        dawdle(Round);
        see(Own, Cells[B].Whole ^= Cells[A].Whole >> 1);
      }
    }
    see(Own, tmdb_last_abort().cause);
  }
}

SCENARIO(mixed) {
  runThreads(Threads, work);
  for (int I = 0; I < Threads; ++I)
    printf("%d attempts saw %lx\n", Attempts[I], Seen[I]);
}

// The attempts overlap in a replay too, or this would never end.
static int Stage;
static long Early, Late;
static void meet(long IsWriter) {
  if (IsWriter)
    awaitCount(&Stage, 1);
  __transaction_atomic {
    if (IsWriter) {
      bump(&Stage);
      Early = 1;
    } else {
      Late = Early;
      if (tmdb_attempt() == 1) {
        bump(&Stage);
        awaitCount(&Stage, 2);
      }
    }
  }
}
SCENARIO(handShake) {
  runThreads(2, meet);
  printf("%ld\n", Late);
}

static struct Item {
  struct Item *Next;
  long Value;
} *Top;
static void produceOrConsume(long Own) {
  for (long I = 0; I < 200; ++I) {
    struct Item *Taken = NULL;
    __transaction_atomic {
      if (Own % 2) {
        struct Item *New = malloc(sizeof(*New));
        *New = (struct Item){Top, Own * I};
        Top = New;
      } else if ((Taken = Top)) {
        Top = Taken->Next;
      } else {
        tmdb_retry();
      }
    }
    // It is private now.
    if (Taken)
      printf("%ld took %ld at %p\n", Own, Taken->Value, (void *)Taken);
    free(Taken);
  }
}
SCENARIO(queue) { runThreads(Threads, produceOrConsume); }

int main(int Argc, char **Argv) { return runScenarios(Argc, Argv); }
