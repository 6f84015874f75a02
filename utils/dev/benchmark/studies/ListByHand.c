/* List.cfg as one would write it in C, for the same adapters and with no
 * checks. Usage: PROGRAM ADAPTER THREADS UPDATE-PERCENT MILLISECONDS */
#include "../../../tmunit/include/tmunit/stm.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { Nodes = 4096, MaxThreads = 64 };

typedef struct Worker {
  _Alignas(128) pthread_t Thread;
  unsigned Seed;
  long Node, Added, Commits;
} Worker;

static _Alignas(4096) TmunitWord Words[2 * Nodes + 2];
static TmunitStm Stm;
static long UpdatePercent;
static pthread_barrier_t Start;
static atomic_bool Stop;

static void walkTo(long Node) {
  for (long N = 0; N < Node; ++N) {
    Stm.Read(&Words[2 * N]);
    Stm.Read(&Words[2 * N + 1]);
  }
  Stm.Read(&Words[2 * Node]);
}

static void find(void *Self) { walkTo(((Worker *)Self)->Node); }

static void insertNode(void *Argument) {
  Worker *Self = Argument;
  walkTo(Self->Node);
  Stm.Write(&Words[2 * Self->Node - 1], rand_r(&Self->Seed));
}

static void removeNode(void *Argument) {
  Worker *Self = Argument;
  walkTo(Self->Added);
  Stm.Read(&Words[2 * Self->Added + 1]);
  for (long Word = -1; Word <= 1; ++Word)
    Stm.Write(&Words[2 * Self->Added + Word], rand_r(&Self->Seed));
}

static void *work(void *Argument) {
  Worker *Self = Argument;
  if (Stm.StartThread)
    Stm.StartThread();
  pthread_barrier_wait(&Start);
  /* Relaxed: the flag guards no data. */
  for (; !atomic_load_explicit(&Stop, memory_order_relaxed); ++Self->Commits) {
    Self->Node = 1 + rand_r(&Self->Seed) % Nodes;
    if (rand_r(&Self->Seed) % 100 >= UpdatePercent) {
      Stm.Run(find, NULL, Self, TMUNIT_READ_ONLY);
    } else {
      Stm.Run(Self->Added ? removeNode : insertNode, NULL, Self, 0);
      Self->Added = Self->Added ? 0 : Self->Node;
    }
  }
  return NULL;
}

static double now(void) {
  struct timespec Time;
  clock_gettime(CLOCK_MONOTONIC, &Time);
  return (double)Time.tv_sec + (double)Time.tv_nsec / 1e9;
}

static int refuse(const char *Problem) {
  fprintf(stderr, "error: %s\n", Problem);
  return 2;
}

int main(int Count, char **Arguments) {
  const long Threads = Count == 5 ? strtol(Arguments[2], NULL, 10) : 0;
  if (Threads < 1 || Threads > MaxThreads)
    return refuse("give ADAPTER THREADS UPDATE-PERCENT MILLISECONDS");
  UpdatePercent = strtol(Arguments[3], NULL, 10);
  const long Milliseconds = strtol(Arguments[4], NULL, 10);
  void *Adapter = dlopen(Arguments[1], RTLD_NOW);
  const TmunitStm *Found = Adapter ? dlsym(Adapter, "tmunit_stm") : NULL;
  if (!Found)
    return refuse(dlerror());
  Stm = *Found;
  const char *Problem = Stm.Start ? Stm.Start() : NULL;
  if (Problem)
    return refuse(Problem);
  /* As the engine does: an STM may take short cuts when it knows one thread. */
  if (Stm.StartThread)
    Stm.StartThread();

  static Worker Workers[MaxThreads];
  pthread_barrier_init(&Start, NULL, Threads + 1);
  for (long I = 0; I < Threads; ++I) {
    Workers[I].Seed = I + 1;
    if (pthread_create(&Workers[I].Thread, NULL, work, &Workers[I]))
      return refuse("cannot start a thread");
  }
  pthread_barrier_wait(&Start);
  const double Began = now();
  nanosleep(
      &(struct timespec){Milliseconds / 1000, Milliseconds % 1000 * 1000000},
      NULL);
  Stop = true;
  long Commits = 0;
  for (long I = 0; I < Threads; ++I) {
    pthread_join(Workers[I].Thread, NULL);
    Commits += Workers[I].Commits;
  }
  printf("{\"runs\": [{\"commits_per_second\": %.1f}]}\n",
         (double)Commits / (now() - Began));
}
