#include "ForkedRead.h"

#include "Stall.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* Lies in memory that the parent and the child share. */
typedef struct ReadAnswer {
  /* Posted by the child as it exits. */
  sem_t Given;
  const TmunitStm *Stm;
  const TmunitWord *Address;
  TmunitWord Value;
  bool WasTried, HasValue;
} ReadAnswer;

/* Set only in the child. It is a global because the handler of a crash must be
 * able to tell that it runs in the child. */
static ReadAnswer *OwedAnswer;

void exitIfForkedRead(void) {
  if (!OwedAnswer)
    return;
  sem_post(&OwedAnswer->Given);
  _exit(0);
}

static void childRolledBack(void *Unused) {
  (void)Unused;
  exitIfForkedRead();
}

static void childAttempt(void *Unused) {
  (void)Unused;
  /* A second attempt means that the read aborted, and that the STM did not call
   * childRolledBack. */
  if (!OwedAnswer->WasTried) {
    OwedAnswer->WasTried = true;
    OwedAnswer->Value = OwedAnswer->Stm->Read(OwedAnswer->Address);
    OwedAnswer->HasValue = true;
  }
  exitIfForkedRead();
}

/* Returns false if the child is blocked. */
static bool awaitAnswer(ReadAnswer *Answer, pid_t Child, uint64_t Patience) {
  Stall Watched = {.Task = Child};
  clock_getcpuclockid(Child, &Watched.CpuClock);
  while (!awaitPostFor(&Answer->Given, StallInterval)) {
    sampleStall(&Watched, StallInterval);
    if (hasStalled(&Watched, Patience))
      return !sem_trywait(&Answer->Given);
  }
  return true;
}

bool forkedRead(const EngineSetup *Setup, const TmunitWord *Address,
                bool IsInTransaction, TmunitWord *Value) {
  ReadAnswer *Answer = mmap(NULL, sizeof *Answer, PROT_READ | PROT_WRITE,
                            MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (Answer == MAP_FAILED)
    refuse("out of memory");
  sem_init(&Answer->Given, /*pshared=*/1, 0);
  Answer->Stm = &Setup->Stm;
  Answer->Address = Address;
  /* Unlike fork, _Fork runs no pthread_atfork handlers. An STM's handlers may
   * wait for the open transactions, which are standing still. */
  const pid_t Child = _Fork();
  if (Child < 0)
    refuse("cannot fork to check a protected read: %s", strerror(errno));
  if (!Child) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    OwedAnswer = Answer;
    if (IsInTransaction)
      childAttempt(NULL);
    Setup->Stm.Run(childAttempt, childRolledBack, NULL, 0);
    exitIfForkedRead();
  }
  const bool HasValue =
      awaitAnswer(Answer, Child, Setup->Options.Patience) && Answer->HasValue;
  kill(Child, SIGKILL);
  waitpid(Child, NULL, 0);
  *Value = Answer->Value;
  munmap(Answer, sizeof *Answer);
  return HasValue;
}
