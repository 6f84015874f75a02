// A signal that arrives while fork holds the runtime's locks waits for its end, so
// its handler may run a block.
// RUN: %tmdb_cc -O2 -pthread %s -o %t
// RUN: timeout 20 %t
// RUN: env TMDB_OPTIONS=solo=0 timeout 20 %t

#include "Harness.h"

#include <signal.h>
#include <sys/wait.h>

static long Handled;

static void count(int Signal) {
  __transaction_atomic { Handled += Signal == SIGUSR1; }
}

static void signalSelf(void) { raise(SIGUSR1); }

/// A handler that is registered before the runtime's prepares after it.
static void registerEarly(void) { pthread_atfork(signalSelf, NULL, NULL); }
__attribute__((used, section(".preinit_array"))) static void (*Early)(void) =
    registerEarly;

static int isBlocked(int Signal) {
  sigset_t Mask;
  pthread_sigmask(SIG_BLOCK, NULL, &Mask);
  return sigismember(&Mask, Signal);
}

int main(void) {
  signal(SIGUSR1, count);
  const pid_t Child = fork();
  if (!Child)
    _exit(Handled || isBlocked(SIGUSR1));
  int Status = -1;
  EXPECT(waitpid(Child, &Status, 0) == Child && Status == 0);
  EXPECT(Handled == 1 && !isBlocked(SIGUSR1));
}
