// Locks whose memory moves, goes or is protected cause no fault and no report.
// RUN: %tmdb_cc -fplugin-arg-tmdb-lockorder -O1 -pthread %s -o %t
// RUN: %t remapped reallocated movedUnseen protectedGate truncated
// RUN: not %t orderMoves 2>&1 | FileCheck %s
#define _GNU_SOURCE
#include "Scenarios.h"

#include <sys/mman.h>
#include <tmdb/locks.h>

enum { Page = 4096 };

static void nest(pthread_mutex_t *Outer, pthread_mutex_t *Inner) {
  pthread_mutex_lock(Outer);
  pthread_mutex_lock(Inner);
  pthread_mutex_unlock(Inner);
  pthread_mutex_unlock(Outer);
}

static void *newPage(void) {
  return mmap(NULL, Page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
              -1, 0);
}

static void *byRemap(void *Old) {
  return mremap(Old, Page, Page, MREMAP_MAYMOVE | MREMAP_FIXED, newPage());
}
static void *bySystemCall(void *Old) {
  return (void *)syscall(SYS_mremap, Old, Page, Page,
                         MREMAP_MAYMOVE | MREMAP_FIXED, newPage());
}
static void *byRealloc(void *Old) {
  static size_t Size = Page;
  return realloc(Old, Size *= 64);
}

/// The gate is the same one wherever it lies.
static void moveGate(pthread_mutex_t *Gate, void *(*Move)(void *)) {
  pthread_mutex_t Pair[2] = {0};
  for (int First = 0; First != 2; ++First) {
    pthread_mutex_lock(Gate);
    Gate = Move(Gate);
    nest(&Pair[First], &Pair[!First]);
    pthread_mutex_unlock(Gate);
  }
}

SCENARIO(remapped) { moveGate(newPage(), byRemap); }
SCENARIO(reallocated) { moveGate(calloc(1, Page), byRealloc); }

SCENARIO(movedUnseen) {
  static pthread_mutex_t Other;
  pthread_mutex_t *Lock = newPage();
  nest(&Other, Lock);
  pthread_mutex_lock(Lock);
  Lock = bySystemCall(Lock);
  pthread_mutex_unlock(Lock);
  pthread_mutex_lock(&Other);
  pthread_mutex_unlock(&Other);
}

SCENARIO(protectedGate) {
  static pthread_mutex_t Pair[2];
  pthread_mutex_t *Gate = newPage();
  for (int First = 0; First != 2; ++First) {
    pthread_mutex_lock(Gate);
    mprotect(Gate, Page, PROT_NONE);
    tmdb_lock_name(Gate, "gate");
    nest(&Pair[First], &Pair[!First]);
    mprotect(Gate, Page, PROT_READ | PROT_WRITE);
    pthread_mutex_unlock(Gate);
  }
}

SCENARIO(truncated) {
  static pthread_mutex_t Other;
  const int File = memfd_create("locks", 0);
  EXPECT(ftruncate(File, Page) == 0);
  pthread_rwlock_t *Lock =
      mmap(NULL, Page, PROT_READ | PROT_WRITE, MAP_SHARED, File, 0);
  pthread_rwlock_rdlock(Lock);
  EXPECT(ftruncate(File, 0) == 0);
  pthread_mutex_lock(&Other);
  pthread_mutex_unlock(&Other);
}

// CHECK: lock-order cycle: Fixed -> {{.*}} -> Fixed
SCENARIO(orderMoves) {
  static pthread_mutex_t Fixed;
  pthread_mutex_t *Moving = newPage();
  nest(&Fixed, Moving);
  nest(byRemap(Moving), &Fixed);
}

int main(int Argc, char **Argv) { return runScenarios(Argc, Argv); }
