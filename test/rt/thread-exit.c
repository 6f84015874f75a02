// pthread_exit and cancellation commit the blocks that they leave, with or
// without exception handling.
// DEFINE: %{run} = %t && %each_variant --main %t && %each_variant --main %t conflict
// RUN: %tmdb_cc -O2 %s -o %t && %{run}
// RUN: %tmdb_cc -O2 -static %s -o %t && %{run}
// RUN: %tmdb_cc -O1 -fsanitize=address %s -o %t && %{run}
// RUN: %tmdb_cc -O2 -fexceptions %s -o %t && %{run}
// RUN: %tmdb_cxx -O2 -x c++ %s -o %t && %{run}

#include "Interfere.h"
#include <tmdb/tmdb.h>

enum { ByExit, ByPendingCancel, ByCancelInWait, Ways };
long X, Y;
int Never;
static int Conflicts, IsWaiting, CleanedUp, Undone, Actions;

PURE static void leave(long Way) {
  if (Way == ByExit)
    pthread_exit(NULL);
  if (Way == ByPendingCancel)
    pthread_cancel(pthread_self());
  bump(&IsWaiting);
  pause();
}

static void writeY(long Value) {
  __transaction_atomic { Y = Value; }
}

static void cleanUp(void *Unused) {
  EXPECT(!tmdb_in_transaction());
  __transaction_atomic { EXPECT(X == 2); }
  bump(&CleanedUp);
}

static void undoCancellably(void *Unused) {
  pthread_testcancel();
  bump(&Undone);
}

__attribute__((noinline)) static void leaveNested(long Way) {
  __transaction_atomic {
    ++X;
    if (Never)
      __transaction_cancel;
    leave(Way);
    ++X;
  }
}

static void leaveBlocks(long Way) {
  pthread_cleanup_push(cleanUp, NULL);
  __transaction_atomic {
    X += Y >= 0;
    if (Conflicts)
      interfere(writeY, Y + 1);
    leaveNested(Way);
  }
  pthread_cleanup_pop(0);
}

static void cancelWithRequestPending(long Unused) {
  pthread_cancel(pthread_self());
  __transaction_atomic {
    tmdb_on_undo(undoCancellably, NULL);
    __transaction_cancel;
  }
  pause();
}

static void testCancel(void *Unused) { pthread_testcancel(); }
static void countAction(void *Counter) { bump((int *)Counter); }

static void exitInAction(long Unused) {
  pthread_cancel(pthread_self());
  __transaction_atomic {
    tmdb_on_commit(countAction, &Actions);
    tmdb_on_commit(testCancel, NULL);
    tmdb_on_commit(countAction, &Actions);
  }
  EXPECT(0);
}

#ifdef __x86_64__
enum { PauseCall = SYS_pause };
#else
// glibc calls ppoll, for which an emulator's kernel has x86-64's number.
enum { PauseCall = KERNEL_FUTEX == SYS_futex ? SYS_ppoll : 271 };
#endif

static void awaitPause(const struct Worker *Other) {
  char Path[64];
  snprintf(Path, sizeof(Path), "/proc/self/task/%ld/syscall", Other->KernelId);
  for (long Call = -1; Call != PauseCall; sched_yield()) {
    FILE *File = fopen(Path, "r");
    if (fscanf(File, "%ld", &Call) != 1)
      Call = -1;
    fclose(File);
  }
}

int main(int Count, char **Arguments) {
  Conflicts = Count > 1;
  for (long Way = 0; Way != Ways; ++Way) {
    X = IsWaiting = CleanedUp = 0;
    struct Worker Other;
    start(&Other, leaveBlocks, Way);
    if (Way == ByCancelInWait) {
      awaitCount(&IsWaiting, 1);
      awaitPause(&Other);
      pthread_cancel(Other.Handle);
    }
    void *Result;
    EXPECT(pthread_join(Other.Handle, &Result) == 0);
    EXPECT(Result == (Way == ByExit ? NULL : PTHREAD_CANCELED));
    EXPECT(X == 2 && CleanedUp == 1 && !Other.Finished);
    EXPECT(!Conflicts || endInterference() == 2);
  }
  runThreads(1, cancelWithRequestPending);
  EXPECT(Undone == 1);
  runThreads(1, exitInAction);
  EXPECT(Actions == 2);
}
