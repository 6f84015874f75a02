// The second file of every generated program. `program MODE SECONDS SEED...`
// runs each seed in a child process, so that statics are fresh, and prints its
// log even if it crashed or hung.
#ifndef TMDB_TEST_RANDOM_MODE_RUNNER_H
#define TMDB_TEST_RANDOM_MODE_RUNNER_H

#include "Interfere.h"
#include "ModeLog.h"

#include <errno.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>

Log *Result;
bool Yes = true, No;
long LastId;
thread_local Tracked ThreadLocalElsewhere("extern thread_local");

long staticElsewhere() {
  static Tracked Object("static elsewhere");
  return Object.Id;
}

void mayCancelElsewhere(void (*Function)()) {
  __transaction_atomic {
    Function();
    if (No)
      __transaction_cancel;
  }
}

#ifdef WRAPS
long wrappedElsewhere() { return wrapped(); }
#endif

#ifdef REFERENCE
struct Action {
  void (*Function)(void *);
  void *Argument;
};
static Action Actions[Log::Capacity];
static int ActionsTaken, ActionsAdded;

void tmdb_on_commit(void (*Function)(void *), void *Argument) {
  if (ReferenceBlock::Depth)
    Actions[ActionsAdded++] = {Function, Argument};
  else
    Function(Argument);
}

ReferenceBlock::~ReferenceBlock() {
  if (--Depth)
    return;
  // An action may run a block, which must not take the remaining actions.
  const int First = ActionsTaken, End = ActionsTaken = ActionsAdded;
  for (int I = First; I != End; ++I)
    Actions[I].Function(Actions[I].Argument);
}
#endif

static bool Encloses, Conflicts;
static long Contested, Seen;

void irrevocable() { asm volatile(""); }

UNSAFE static void callUninstrumented(void (*Function)()) { Function(); }

static void contest(long) {
  __transaction_atomic { ++Contested; }
}

PURE static void startRival() {
  const int Saved = errno;
  interfere(contest, 0);
  errno = Saved;
}

void conflict() {
  if (!Conflicts)
    return;
  Seen += Contested;
  startRival();
  Seen += Contested;
}

void outermost(void (*Function)()) {
  struct JoinRival {
    ~JoinRival() {
      if (Attempts)
        endInterference();
    }
  } AtExit;
  if (Encloses)
    __transaction_relaxed { callUninstrumented(Function); }
  else
    Function();
}

// LeakSanitizer is too slow for every run, so the others count `new` alone.
static int Allocations, Deallocations;

void *operator new(size_t Size) {
  bump(&Allocations);
  return malloc(Size);
}
void operator delete(void *Object) noexcept {
  if (Object)
    bump(&Deallocations);
  free(Object);
}
void operator delete(void *Object, size_t) noexcept { operator delete(Object); }

/// Runs after the destructors of all statics.
__attribute__((destructor)) static void noteLeaks() {
  note("leaked", Allocations - Deallocations);
}

static void runInChild(const Program &Chosen, int Seconds) {
  printf("seed %d\n", Chosen.Seed);
  fflush(stdout);
  Result->Size = 0;
  const pid_t Child = fork();
  EXPECT(Child >= 0);
  if (!Child) {
    dup2(STDOUT_FILENO, STDERR_FILENO);
    alarm(Seconds);
    errno = Allocations = Deallocations = 0;
    Chosen.Run();
    exit(0);
  }
  int Status;
  EXPECT(waitpid(Child, &Status, 0) == Child);
  if (WIFSIGNALED(Status))
    puts(WTERMSIG(Status) == SIGALRM ? "hang" : strsignal(WTERMSIG(Status)));
  for (int I = 0; I != Result->Size; ++I) {
    const auto &Entry = Result->Entries[I];
    printf("%s %ld\n", Entry.What ? Entry.What : "nothing", Entry.Value);
  }
  printf("status %d\n", Status);
}

int main(int Argc, char **Argv) {
  EXPECT(Argc >= 3);
  Encloses = !strcmp(Argv[1], "irrevocable");
  Conflicts = !strcmp(Argv[1], "conflict");
  Result = static_cast<Log *>(mmap(nullptr, sizeof(Log), PROT_READ | PROT_WRITE,
                                   MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  EXPECT(Result != MAP_FAILED);
  for (int I = 3; I != Argc; ++I)
    for (const Program *Each = Programs; Each->Run; ++Each)
      if (Each->Seed == atoi(Argv[I]))
        runInChild(*Each, atoi(Argv[2]));
  fflush(stdout);
  // The runtime's statistics of this process would pass for the last child's.
  _exit(0);
}

#endif
