// A reader waits for a reader if a writer queues between them, but only on a
// lock that prefers writers.
// RUN: %tmdb_cc -fplugin-arg-tmdb-lockorder -O1 -pthread %s -o %t
// DEFINE: %{run} = bash %S/Inputs/status.sh %t
#define _GNU_SOURCE
#include "Scenarios.h"

static pthread_rwlock_t Table[2] = {
    PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP,
    PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP};
static pthread_mutex_t Gate;

// RUN: %t preferReaders readTwice writeFirst readCrosswise writeSecond
SCENARIO(preferReaders) {
  pthread_rwlock_init(&Table[0], NULL);
  pthread_rwlock_init(&Table[1], NULL);
}

static void readBoth(long First, long Second) {
  pthread_rwlock_rdlock(&Table[First]);
  pthread_rwlock_rdlock(&Table[Second]);
  pthread_rwlock_unlock(&Table[Second]);
  pthread_rwlock_unlock(&Table[First]);
}
static void readFrom(long First) { readBoth(First, !First); }
static void change(long Index) {
  pthread_rwlock_wrlock(&Table[Index]);
  pthread_rwlock_unlock(&Table[Index]);
}
static void changeUnderGate(long Index) {
  pthread_mutex_lock(&Gate);
  change(Index);
  pthread_mutex_unlock(&Gate);
}

SCENARIO(writeFirst) { onThread(change, 0); }
SCENARIO(writeSecond) { onThread(change, 1); }
SCENARIO(writeUnderGate) {
  onThread(changeUnderGate, 0);
  onThread(changeUnderGate, 1);
}

// RUN: %t readTwice writeSecond
// RUN: %{run} readTwice writeFirst | FileCheck %s --check-prefix=TWICE
// RUN: env TMDB_OPTIONS=lock_cycles=threads %{run} writeFirst readTwice \
// RUN:   | FileCheck %s --check-prefix=TWICE
// TWICE:      lock-order cycle: Table[0] -> Table[0]
// TWICE-NEXT:   Table[0] prefers writers
// TWICE-EMPTY:
// TWICE-NEXT:   thread 1
// TWICE-NEXT:     took Table[0] (shared) at
// TWICE-NEXT:     then wanted Table[0] (shared) at
// TWICE:        thread 2
// TWICE-NEXT:     as a writer, wanted Table[0] at {{.*}} in change
// TWICE:      status 66
// RUN: env TMDB_OPTIONS=lock_json=- %{run} readTwice writeFirst \
// RUN:   | FileCheck %s --check-prefix=JSON
// JSON:      "edges":[{"thread":1,
// JSON-SAME: "writers":[{"thread":2,"action":"lock","held":null,
SCENARIO(readTwice) { readBoth(0, 0); }

// RUN: %t readTwiceUnderGate writeUnderGate
SCENARIO(readTwiceUnderGate) {
  pthread_mutex_lock(&Gate);
  readBoth(0, 0);
  pthread_mutex_unlock(&Gate);
}

// Each lock needs a writer, and both must be able to wait at once.
// RUN: %t readCrosswise writeFirst
// RUN: %t readCrosswise writeUnderGate
// RUN: %{run} readCrosswise writeFirst writeSecond \
// RUN:   | FileCheck %s --check-prefix=CROSS
// RUN: %{run} writeUnderGate writeFirst readCrosswise \
// RUN:   | FileCheck %s --check-prefix=CROSS
// CROSS: cycle: {{Table.0. -> Table.1.|Table.1. -> Table.0.}}
// CROSS-COUNT-2: as a writer
// CROSS: status 66
SCENARIO(readCrosswise) {
  onThread(readFrom, 0);
  onThread(readFrom, 1);
}

// RUN: env TMDB_OPTIONS=lock_continue=1 %{run} reallyBehind \
// RUN:   | FileCheck %s --check-prefix=STUCK
// STUCK: deadlock: 2 threads
// STUCK: waits for Table[0] (shared)
// STUCK: status 66
SCENARIO(reallyBehind) {
  struct Worker Writer;
  pthread_rwlock_rdlock(&Table[0]);
  EXPECT(runUntilBlocked(&Writer, change, 0));
  pthread_rwlock_rdlock(&Table[0]);
}

int main(int Argc, char **Argv) { return runScenarios(Argc, Argv); }
