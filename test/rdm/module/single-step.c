// Steps through a commit, a cancel and a failed validation one instruction at a
// time. The logical values are all old or all new and change once, or are not
// available now.
// RUN: %tmdb_cc -O2 -pthread %s -L%libdir -ltm_db -ldl -o %t
// RUN: %each_variant --except 'privatization=0|extend|manager' %t
// RUN: %each_variant --main %t attached
#include "Harness.h"

#include <dlfcn.h>
#include <signal.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <tm_db/tm_db.h>
#include <tmdb/tmdb.h>

struct State {
  long First, Second;
  char Flag, Untouched;
  int Part;
  long Nested;
} Shared;
static const struct State Old = {1, 2, 3, 4, 5, 6}, New = {11, 12, 13, 4, 15, 6};

enum Ending { Commit, Cancel, Conflict };
long Watched;
int Reads;

static void invalidate(long Unused) {
  awaitCount(&Reads, 1);
  __transaction_atomic { Watched += 1 + Unused; }
}

PURE static void startStepping(struct Worker *Other) {
  if (Other) {
    bump(&Reads);
    awaitBlocked(Other);
  }
  raise(SIGUSR1);
}

static void runChild(enum Ending How) {
  struct Worker Other;
  ptrace(PTRACE_TRACEME, 0, 0, 0);
  raise(SIGSTOP);
  if (How == Conflict)
    start(&Other, invalidate, 0);
  __transaction_atomic {
    const long Seen = Watched;
    if (tmdb_attempt() == 1)
      startStepping(How == Conflict ? &Other : NULL);
    Shared.First = -1;
    Shared.Flag += 10 + Seen;
    __transaction_atomic {
      Shared.First = Shared.Nested = -2;
      if (Shared.Untouched)
        __transaction_cancel;
    }
    Shared.Part += 10;
    Shared.Second += 10;
    Shared.First = 11;
    if (How == Cancel || (How == Conflict && tmdb_attempt() > 1))
      __transaction_cancel;
  }
  raise(SIGUSR2);
}

// The child is a copy of this process, so its symbols are where ours are.
static bool lookUp(void *Child, const char *Name, tm_db_address *Address) {
  return (*Address = (tm_db_address)dlsym(RTLD_DEFAULT, Name)) != 0;
}

static bool readChild(void *Child, tm_db_address At, void *Bytes, size_t Size) {
  struct iovec Here = {Bytes, Size}, There = {(void *)At, Size};
  return syscall(SYS_process_vm_readv, *(pid_t *)Child, &Here, 1L, &There, 1L,
                 0L) == (long)Size;
}

static bool writeChild(void *Child, tm_db_address At, const void *Bytes,
                       size_t Size) {
  struct iovec Here = {(void *)Bytes, Size}, There = {(void *)At, Size};
  return syscall(SYS_process_vm_writev, *(pid_t *)Child, &Here, 1L, &There, 1L,
                 0L) == (long)Size;
}

static int resume(pid_t Child, int How) {
  int Status;
  EXPECT(ptrace(How, Child, 0, 0) == 0);
  EXPECT(waitpid(Child, &Status, 0) == Child && WIFSTOPPED(Status));
  return WSTOPSIG(Status);
}

static bool equals(const struct State *A, const struct State *B) {
  return !memcmp(A, B, sizeof *A);
}

static void stepThrough(enum Ending How, bool Attached) {
  pid_t Child = fork();
  if (!Child) {
    runChild(How);
    _exit(0);
  }
  waitpid(Child, NULL, 0);
  ptrace(PTRACE_SETOPTIONS, Child, 0, PTRACE_O_EXITKILL);
  const tm_db_process Process = {&Child, lookUp, readChild, writeChild};
  tm_db_agent *Agent;
  tm_db_thread Thread;
  EXPECT(tm_db_open(&Process, &Agent) == TM_DB_OK);
  EXPECT(tm_db_set_attached(Agent, Attached) == TM_DB_OK);
  EXPECT(resume(Child, PTRACE_CONT) == SIGUSR1);
  EXPECT(tm_db_thread_of_lwp(Agent, Child, &Thread) == TM_DB_OK);

  bool IsNew = false, SawDifference = false;
  unsigned Stops = 0, Unavailable = 0, States = 0;
  while (resume(Child, PTRACE_SINGLESTEP) == SIGTRAP) {
    struct State Logical, Physical;
    tm_db_transaction Latest;
    ++Stops;
    const tm_db_status Status = tm_db_read(
        Agent, TM_DB_LOGICAL, 0, (tm_db_address)&Shared, &Logical, sizeof Shared);
    if (Status == TM_DB_NOT_AVAILABLE_NOW ||
        tm_db_latest(Agent, Thread, &Latest) == TM_DB_NOT_AVAILABLE_NOW) {
      ++Unavailable;
      continue;
    }
    EXPECT(Status == TM_DB_OK);
    IsNew |= equals(&Logical, &New);
    EXPECT(equals(&Logical, IsNew ? &New : &Old));
    EXPECT(IsNew == (Latest.state == TM_DB_COMMITTED));
    EXPECT(readChild(&Child, (tm_db_address)&Shared, &Physical, sizeof Shared));
    SawDifference |= !equals(&Logical, &Physical);
    States |= 1U << Latest.state;
  }

  const char *Options = getenv("TMDB_OPTIONS");
  const bool Buffers = strstr(Options, "lazy") || strstr(Options, "writes=back");
  EXPECT(IsNew == (How == Commit));
  EXPECT(SawDifference == (How == Commit || !Buffers));
  EXPECT(!(States & 1U << TM_DB_INVALID) == (How != Conflict));
  EXPECT(Unavailable * 4 < Stops);
  tm_db_close(Agent);
  kill(Child, SIGKILL);
  waitpid(Child, NULL, 0);
}

int main(int Count, char **Arguments) {
  Shared = Old;
  stepThrough(Commit, Count > 1);
  stepThrough(Cancel, Count > 1);
  // A visible reader would make the other thread lose instead.
  if (!strstr(getenv("TMDB_OPTIONS"), "reads=visible"))
    stepThrough(Conflict, Count > 1);
}
