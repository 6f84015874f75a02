// A process that is stopped anywhere, while its threads come and go and after
// its first has exited, loses no signal and no update.
//
// RUN: %tmdb_cc -g %s -o %t
// DEFINE: %{often} = 'for i in $(seq 8); do tmdb inspect $PPID || exit; done'
// RUN: %t %{often} | FileCheck %s
// RUN: env TMDB_OPTIONS=solo=0:acquire=lazy %t %{often} | FileCheck %s
// CHECK-COUNT-8: Algorithm:
// CHECK: all counted

#include "Inputs/Inspected.h"

#include <signal.h>

static const char *Command;
static long Total;
static int Rounds, Handled;

static void handle(int Signal) {
  (void)Signal;
  bump(&Handled);
}

static void work(long Unused) {
  (void)Unused;
  for (int I = 0; I < 50; ++I) {
    __transaction_atomic { ++Total; }
    raise(SIGUSR1);
    bump(&Rounds);
  }
}

static void churn(long Unused) {
  (void)Unused;
  while (!peek(&Released))
    runThreads(2, work);
}

static void supervise(long Unused) {
  (void)Unused;
  struct Worker Churner;
  start(&Churner, churn, 0);
  runCommand(Command);
  join(&Churner);
  EXPECT(Total == Rounds && Handled == Rounds);
  puts("all counted");
  exit(0);
}

int main(int Count, char **Arguments) {
  static struct Worker Supervisor;
  Command = Arguments[Count - 1];
  signal(SIGUSR1, handle);
  start(&Supervisor, supervise, 0);
  pthread_exit(NULL);
}
