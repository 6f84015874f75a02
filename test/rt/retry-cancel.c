// tmdb_retry is a cancellation point, at which the transaction stays undone. A
// signal handler may also jump out of its sleep.
// DEFINE: %{run} = %t && %each_variant --main %t
// RUN: %tmdb_cc -O2 %s -o %t && %{run} && %each_variant %t
// RUN: %if x86_64 %{ tmdb explore --runs 30 -- %t scheduled %}
// RUN: %if x86_64 %{ rm -rf %t.recording && tmdb record -o %t.recording -- %t scheduled %}
// RUN: %tmdb_cc -O2 -fplugin-arg-tmdb-lockorder %s -o %t && %t
// RUN: %tmdb_cc -O2 -static %s -o %t && %{run}
// RUN: %tmdb_cc -O1 -fsanitize=address %s -o %t && %{run}
// RUN: %tmdb_cc -O1 -fsanitize=thread %s -o %t && %t scheduled
// RUN: %tmdb_cc -O2 -fexceptions %s -o %t && %{run}
// RUN: %tmdb_cxx -O0 -x c++ %s -o %t && %{run}
// RUN: %tmdb_cxx -O2 -x c++ %s -o %t && %{run}
// RUN: %tmdb_cxx -O2 -x c++ -DOUTER=atomic_cancel %s -o %t && %t
// RUN: %tmdb_cxx -O2 -x c++ -DOUTER=atomic_noexcept %s -o %t && %t
// Debian's libc++ 19 brings an unwinder with which any cancellation crashes.
// RUN: %if llvm-22 %{ %tmdb_cxx -O2 -x c++ -stdlib=libc++ %s -o %t && %{run} %}

#include "Harness.h"
#include <setjmp.h>
#include <signal.h>
#include <tmdb/tmdb.h>

#ifndef OUTER
#define OUTER __transaction_atomic
#endif

long Jobs, Scratch;
static int CleanedUp, DestroyedInside, DestroyedOutside;
static pthread_mutex_t Held = PTHREAD_MUTEX_INITIALIZER;

#if defined(__cplusplus) || defined(__EXCEPTIONS)
enum { RunsDestructors = 1 };
#else
enum { RunsDestructors = 0 };
#endif

static void destroyInside(int *Unused) { bump(&DestroyedInside); }
static void destroyOutside(long *Taken) {
  EXPECT(*Taken == (Scratch ? 1 : -1));
  bump(&DestroyedOutside);
}

__attribute__((noinline)) static long take(void) {
  __transaction_atomic {
    __attribute__((cleanup(destroyInside))) int Inside = 0;
    if (!Jobs)
      tmdb_retry();
    return Jobs--;
  }
}

static void cleanUp(void *Unused) {
  EXPECT(!tmdb_in_transaction());
  pthread_mutex_unlock(&Held);
  __transaction_atomic { EXPECT(!Scratch); }
  bump(&CleanedUp);
}

enum { Asleep, Pending, Disabled };

static void work(long When) {
  __attribute__((cleanup(destroyOutside))) long Taken = -1;
  if (When == Disabled)
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
  if (When != Asleep)
    pthread_cancel(pthread_self());
  pthread_mutex_lock(&Held);
  pthread_cleanup_push(cleanUp, NULL);
  OUTER {
    ++Scratch;
    Taken = 0;
    Taken = take();
  }
  pthread_cleanup_pop(0);
  pthread_mutex_unlock(&Held);
}

static void expectCancelled(struct Worker *Other) {
  void *Result;
  EXPECT(pthread_join(Other->Handle, &Result) == 0);
  EXPECT(Result == PTHREAD_CANCELED && !Scratch && !DestroyedInside);
  EXPECT(CleanedUp == 1 && DestroyedOutside == RunsDestructors);
  CleanedUp = DestroyedOutside = 0;
}

static sigjmp_buf TimedOut;
static void timeOut(int Signal) { siglongjmp(TimedOut, 1); }

static void takeOrTimeOut(long Unused) {
  if (!sigsetjmp(TimedOut, 1))
    __transaction_atomic { Scratch = 1 + take(); }
  int Type;
  pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &Type);
  EXPECT(Type == PTHREAD_CANCEL_DEFERRED && !tmdb_in_transaction());
  __transaction_atomic { EXPECT(!Scratch); }
}

int main(int Count, char **Arguments) {
  const int IsScheduled = Count > 1;
  struct Worker Other;
  start(&Other, work, Asleep);
  EXPECT(IsScheduled || awaitBlocked(&Other));
  pthread_cancel(Other.Handle);
  expectCancelled(&Other);

  start(&Other, work, Pending);
  expectCancelled(&Other);

  if (!IsScheduled) {
    signal(SIGALRM, timeOut);
    EXPECT(runUntilBlocked(&Other, takeOrTimeOut, 0));
    pthread_kill(Other.Handle, SIGALRM);
    join(&Other);
  }

  start(&Other, work, Disabled);
  EXPECT(IsScheduled || awaitBlocked(&Other));
  __transaction_atomic { Jobs = 1; }
  join(&Other);
  EXPECT(Other.Finished && Scratch == 1 && !Jobs && !CleanedUp);
}
