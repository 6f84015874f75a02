// Signals and switches of stacks: each either works or stops the program with a message.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: %each_variant --main %t allowed && %t allowed
// RUN: %each_variant --main %t fiber && %t fiber
// DEFINE: %{stops} = %each_variant --main --check %s --crash
// RUN: %{stops} HANDLER %t inside
// RUN: %{stops} HANDLER %t signal-stack
// RUN: %if !emulated %{ %{stops} HANDLER %t disarmed-stack %}
// RUN: %{stops} SERIAL %t serial
// RUN: not --crash %t inside 2>&1 | FileCheck %s --check-prefix=HANDLER
// RUN: %{stops} HANDLER %t inside after-nesting
// RUN: %{stops} HANDLER %t signal-stack after-nesting
// RUN: %{stops} JUMP %t setcontext
// RUN: %{stops} JUMP %t setcontext from-deeper
// qemu-user says that any memory can be read, even between two stacks.
// RUN: %if !emulated %{ %{stops} JUMP %t other-stack after-nesting %}
// RUN: %t jump && %t jump-stack
// RUN: %{stops} LEFT %t jump
// RUN: %{stops} LEFT %t jump-stack
// RUN: %if !emulated %{ %{stops} JUMP %t other-stack %}
// RUN: %each_variant --main %t storm && %t storm
// RUN: %each_variant --main %t storm jumps && %t storm jumps

#include "Harness.h"
#include <setjmp.h>
#include <signal.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <tmdb/tmdb.h>
#include <ucontext.h>

long X, Y;
static int Handled;

static void increment(void) {
  // HANDLER: tmdb: error: the block at {{.*}}signals.c:[[#@LINE+2]]{{.*}} is in a signal handler that interrupted the block at
  // SERIAL: tmdb: error: the block at {{.*}}signals.c:[[#@LINE+1]]{{.*}} is in a signal handler
  __transaction_atomic {
    EXPECT(X == Y);
    ++X;
    ++Y;
  }
}

static void harmless(int Signal) { bump(&Handled); }
static void withBlock(int Signal) {
  increment();
  bump(&Handled);
}

static void handleWith(void (*Handler)(int), int Flags) {
  const struct sigaction Action = {.sa_handler = Handler, .sa_flags = Flags};
  EXPECT(sigaction(SIGALRM, &Action, NULL) == 0);
}

PURE static void interrupt(void) { raise(SIGALRM); }

static void interruptBlock(void) {
  __transaction_atomic {
    ++X;
    interrupt();
    ++Y;
  }
}

PURE static void keep(void *Pointer) { __asm__ volatile("" : : "r"(Pointer)); }

/// Its frame covers what the last signal left on the stack.
__attribute__((noinline)) static void nestBelowOldFrame(void) {
  char Untouched[32768];
  keep(Untouched);
  increment();
  keep(Untouched);
}

static void allowed(void) {
  handleWith(harmless, 0);
  interruptBlock();
  __transaction_atomic {
    interrupt();
    nestBelowOldFrame();
  }
  handleWith(withBlock, 0);
  interrupt();
  handleWith(withBlock, SA_ONSTACK);
  interrupt();
  EXPECT(Handled == 4 && X == 4 && Y == 4);
}

static ucontext_t Outside;
static char OtherStack[1 << 17];
static int SwitchesStacks;

PURE static void jumpOut(void) {
  if (!SwitchesStacks)
    setcontext(&Outside);
  static ucontext_t Fiber;
  getcontext(&Fiber);
  Fiber.uc_stack = (stack_t){.ss_sp = OtherStack, .ss_size = sizeof(OtherStack)};
  makecontext(&Fiber, increment, 0);
  setcontext(&Fiber);
}

__attribute__((noinline)) static void leaveByJump(void) {
  // JUMP: tmdb: error: {{.*}} while the block at {{.*}}signals.c:[[#@LINE+1]]{{.*}} do not leave a block by longjmp
  __transaction_atomic {
    ++X;
    jumpOut();
  }
}

PURE static void swapAndComeBack(void) {
  ucontext_t Here, Fiber;
  getcontext(&Fiber);
  Fiber.uc_stack = (stack_t){.ss_sp = OtherStack, .ss_size = sizeof(OtherStack)};
  Fiber.uc_link = &Here;
  makecontext(&Fiber, interrupt, 0);
  swapcontext(&Here, &Fiber);
}

static void visitFiber(void) {
  handleWith(harmless, 0);
  __transaction_atomic {
    increment();
    swapAndComeBack();
    increment();
  }
  EXPECT(Handled == 1 && X == 2);
}

static sigjmp_buf TimedOut;
static void timeOut(int Signal) {
  bump(&Handled);
  siglongjmp(TimedOut, 1);
}

static void incrementInThread(long Unused) { increment(); }

/// A solo block commits, and a speculative one cannot.
static void jumpFromHandler(int Flags) {
  handleWith(timeOut, Flags);
  if (!sigsetjmp(TimedOut, 1))
    // LEFT: tmdb: error: a signal handler left the block at {{.*}}signals.c:[[#@LINE+1]], which cannot commit
    __transaction_atomic {
      increment();
      interrupt();
      ++X;
    }
  runThreads(1, incrementInThread);
  EXPECT(X == 2);
}

/// Wherever the signal comes, the thread is then outside transactions.
static void jumpOnce(unsigned Microseconds) {
  handleWith(timeOut, 0);
  increment();
  if (!sigsetjmp(TimedOut, 1))
    for (ualarm(Microseconds, 0);;)
      __transaction_atomic { X = ++Y; }
  EXPECT(!tmdb_in_transaction());
  Y = X;
  runThreads(1, incrementInThread);
}

static void rainOn(void (*Handler)(int), unsigned Gap) {
  enum { Signals = 20 };
  handleWith(Handler, 0);
  increment();
  struct itimerval Timer = {{0, 50}, {0, 50}};
  setitimer(ITIMER_REAL, &Timer, NULL);
  long Done = 1;
  for (; peek(&Handled) < Signals; ++Done) {
    increment();
    for (unsigned I = 0; I < Gap; ++I)
      keep(NULL);
  }
  signal(SIGALRM, SIG_IGN);
  __transaction_atomic {
    EXPECT(X == Y && X == Done + (Handler == withBlock ? peek(&Handled) : 0));
  }
}

/// Each child ends with the right counts, or with the message.
static void storm(int Jumps) {
  for (unsigned Round = 0; Round < 60; ++Round) {
    FILE *Errors = tmpfile();
    const pid_t Child = fork();
    if (!Child) {
      dup2(fileno(Errors), STDERR_FILENO);
      if (Jumps && Round)
        jumpOnce(Round * 10);
      else
        rainOn(Round ? withBlock : harmless, Round * Round);
      _exit(0);
    }
    int Status;
    EXPECT(waitpid(Child, &Status, 0) == Child);
    char Text[1024] = "";
    EXPECT(pread(fileno(Errors), Text, sizeof(Text) - 1, 0) >= 0);
    fclose(Errors);
    const char *Message = Jumps ? "handler left" : "is in a signal handler";
    if (Status && !(Round && strstr(Text, Message))) {
      fprintf(stderr, "round %u, status %d: %s\n", Round, Status, Text);
      exit(1);
    }
  }
}

int main(int Count, char **Arguments) {
  static char SignalStack[1 << 17];
  const char *Case = Arguments[1];
  // glibc does not define SS_AUTODISARM.
  const int Disarm = strcmp(Case, "disarmed-stack") ? 0 : INT_MIN;
  const stack_t Stack = {SignalStack, Disarm, sizeof(SignalStack)};
  EXPECT(sigaltstack(&Stack, NULL) == 0);
  handleWith(withBlock, strstr(Case, "-stack") ? SA_ONSTACK : 0);
  // What the runtime remembers of this must not hide a later mistake.
  if (Count > 2 && !strcmp(Arguments[2], "after-nesting"))
    __transaction_atomic { nestBelowOldFrame(); }
  if (!strcmp(Case, "allowed")) {
    allowed();
  } else if (!strcmp(Case, "storm")) {
    storm(Count > 2);
  } else if (!strcmp(Case, "serial")) {
    __transaction_relaxed { raise(SIGALRM); }
  } else if (!strncmp(Case, "jump", 4)) {
    jumpFromHandler(strstr(Case, "-stack") ? SA_ONSTACK : 0);
  } else if (!strcmp(Case, "setcontext")) {
    static int Returns;
    getcontext(&Outside);
    if (bump(&Returns) == 1)
      leaveByJump();
    Count > 2 ? nestBelowOldFrame() : increment();
  } else if (!strcmp(Case, "fiber")) {
    visitFiber();
  } else if (!strcmp(Case, "other-stack")) {
    SwitchesStacks = 1;
    leaveByJump();
  } else {
    interruptBlock();
  }
}
