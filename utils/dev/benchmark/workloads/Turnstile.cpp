// Usage: turnstile TRANSACTIONS
// Two threads, each on its own processor, draw that many tickets from one
// counter, and print a digest of which ones they got. The other workloads
// cannot be replayed, since their harness stops them through an atomic.

#include "Atomically.h"

#include <cstdio>
#include <cstdlib>
#include <pthread.h>
#include <sched.h>
#include <thread>

static long Next;
static pthread_barrier_t Start;

/// Keeps the thread on the lowest or the highest of its processors.
static void pin(bool TakesHighest) {
  cpu_set_t Allowed;
  sched_getaffinity(0, sizeof(Allowed), &Allowed);
  for (int I = 0; CPU_COUNT(&Allowed) > 1; ++I)
    CPU_CLR(TakesHighest ? I : CPU_SETSIZE - 1 - I, &Allowed);
  sched_setaffinity(0, sizeof(Allowed), &Allowed);
}

static unsigned long draw(long Count, bool IsSecond) {
  pin(IsSecond);
  pthread_barrier_wait(&Start);
  unsigned long Digest = 0;
  for (long Ticket = 0; Count; --Count) {
    ATOMICALLY { Ticket = Next++; }
    Digest = Digest * 31 + Ticket;
  }
  return Digest;
}

int main(int Argc, char **Argv) {
  if (Argc != 2)
    return 2;
  const long Each = std::strtol(Argv[1], nullptr, 10) / 2;
  pthread_barrier_init(&Start, nullptr, 2);
  unsigned long Theirs = 0;
  std::thread Second([&] { Theirs = draw(Each, true); });
  const unsigned long Ours = draw(Each, false);
  Second.join();
  std::printf("%lx %lx\n", Ours, Theirs);
  return 0;
}
