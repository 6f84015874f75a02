// A handler runs at the same place in a replay, wherever its signal came from.
//
// RUN: %tmdb_cc -O1 %s -o %t
// RUN: bash %S/Inputs/repeats.sh %t.rec %t 2>&1 | not grep warning
// RUN: FileCheck %s < %t.rec.recorded
//
// RUN: bash %S/Inputs/repeats.sh %t.rec %t computing 2>&1 \
// RUN:   | FileCheck %s --check-prefix=COMPUTING
// COMPUTING: may not replay: a signal reached a thread that was only computing

#include "Harness.h"

#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/time.h>
#include <time.h>

static volatile sig_atomic_t Count;
static sigjmp_buf Way;
static sem_t Posted;
static int Ends[2];
long Total;

static void count(int Signal) { ++Count; }
static void jump(int Signal) { siglongjmp(Way, 1); }
static void post(int Signal) { sem_post(&Posted); }
static void feed(int Signal) { EXPECT(write(Ends[1], "f", 1) == 1); }

static void handle(int Signal, void (*Handler)(int), int Flags) {
  struct sigaction Action = {.sa_handler = Handler, .sa_flags = Flags};
  sigfillset(&Action.sa_mask);
  sigaction(Signal, &Action, NULL);
  Count = 0;
}

/// Again and again, so that it matters not when the thread gets to its call.
static void ring(long Microseconds) {
  const struct itimerval Timer = {{0, Microseconds}, {0, Microseconds}};
  setitimer(ITIMER_REAL, &Timer, NULL);
}

static void interruptCalls(void) {
  char Byte = 0;
  // CHECK: interrupted: Interrupted system call
  handle(SIGALRM, count, 0);
  ring(500);
  EXPECT(read(Ends[0], &Byte, 1) == -1);
  printf("interrupted: %m\n");

  // CHECK-NEXT: slept: 9 {{[0-9]+}}
  struct timespec Length = {10, 0};
  EXPECT(nanosleep(&Length, &Length) == -1);
  printf("slept: %ld %ld\n", Length.tv_sec, Length.tv_nsec);

  // CHECK-NEXT: jumped
  if (!sigsetjmp(Way, 1)) {
    handle(SIGALRM, jump, 0);
    for (;;)
      sem_wait(&Posted);
  }
  // CHECK-NEXT: restarted: f
  handle(SIGALRM, feed, SA_RESTART);
  puts("jumped");
  EXPECT(read(Ends[0], &Byte, 1) == 1);
  printf("restarted: %c\n", Byte);

  handle(SIGALRM, post, SA_RESTART);
  EXPECT(sem_wait(&Posted) == 0);
}

static void interruptWork(void) {
  // CHECK-NEXT: worked: {{[0-9]+}}
  handle(SIGALRM, count, 0);
  while (Count < 20)
    __transaction_atomic { ++Total; }
  ring(0);
  printf("worked: %ld\n", Total);
}

static void *suspend(void *Unused) {
  sigset_t None;
  sigemptyset(&None);
  while (!Count)
    sigsuspend(&None);
  return Unused;
}

static void signalThread(void) {
  // CHECK-NEXT: suspended: 1, then unblocked: 1 2
  sigset_t One;
  sigemptyset(&One);
  sigaddset(&One, SIGUSR1);
  pthread_sigmask(SIG_BLOCK, &One, NULL);
  handle(SIGUSR1, count, 0);
  pthread_t Thread;
  pthread_create(&Thread, NULL, suspend, NULL);
  pthread_kill(Thread, SIGUSR1);
  pthread_join(Thread, NULL);
  printf("suspended: %d, ", Count);
  raise(SIGUSR1);
  const int Before = Count;
  pthread_sigmask(SIG_UNBLOCK, &One, NULL);
  printf("then unblocked: %d %d\n", Before, Count);
}

static void notify(union sigval Value) {
  __transaction_atomic { Total = Value.sival_int; }
  EXPECT(write(Ends[1], "t", 1) == 1);
}

/// glibc makes two threads of its own for this.
static void notifyByThread(void) {
  // CHECK-NEXT: notified: 7
  struct sigevent How = {.sigev_notify = SIGEV_THREAD,
                         .sigev_value.sival_int = 7,
                         .sigev_notify_function = notify};
  const struct itimerspec Soon = {{0, 0}, {0, 1000}};
  timer_t Timer;
  EXPECT(timer_create(CLOCK_MONOTONIC, &How, &Timer) == 0);
  timer_settime(Timer, 0, &Soon, NULL);
  for (char Byte = 0; Byte != 't';)
    EXPECT(read(Ends[0], &Byte, 1) == 1);
  printf("notified: %ld\n", Total);
}

static void look(int Signal) {
  stack_t Stack;
  sigset_t Mask;
  sigaltstack(NULL, &Stack);
  pthread_sigmask(SIG_BLOCK, NULL, &Mask);
  printf("looked: %d %d\n", Stack.ss_flags == SS_ONSTACK,
         sigismember(&Mask, SIGUSR2));
}

static void keepToFlags(void) {
  // CHECK-NEXT: looked: 1 1
  static char Room[1 << 16];
  const struct sigaction Once = {.sa_handler = look,
                                 .sa_flags = SA_ONSTACK | SA_RESETHAND};
  sigset_t One, Other;
  sigemptyset(&One);
  sigemptyset(&Other);
  sigaddset(&One, SIGUSR1);
  sigaddset(&Other, SIGUSR2);
  sigaltstack(&(stack_t){Room, 0, sizeof(Room)}, NULL);
  sigaction(SIGUSR1, &Once, NULL);
  pthread_sigmask(SIG_BLOCK, &One, NULL);
  raise(SIGUSR1);
  sigsuspend(&Other);
  EXPECT(signal(SIGUSR1, SIG_DFL) == SIG_DFL);

  // The same for a fault, where tmdb's own handler must not show.
  EXPECT(signal(SIGILL, SIG_DFL) == SIG_DFL);
  handle(SIGILL, jump, SA_RESETHAND);
  if (!sigsetjmp(Way, 1))
    __builtin_trap();
}

int main(int ArgumentCount, char **Arguments) {
  EXPECT(pipe(Ends) == 0 && sem_init(&Posted, 0, 0) == 0);
  if (ArgumentCount > 1) {
    handle(SIGVTALRM, count, 0);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){{0, 0}, {0, 1000}}, NULL);
    while (!Count) {
    }
    return puts("stopped") < 0;
  }
  interruptCalls();
  interruptWork();
  signalThread();
  notifyByThread();
  keepToFlags();
}
