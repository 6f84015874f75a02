/* The adapter `libitm`: GCC's installed runtime, through its documented ABI. */
#include "libitm.h"
#include "tmunit/stm.h"

#include <dlfcn.h>
#include <pthread.h>
#include <semaphore.h>
#include <unistd.h>

/* The flags tell libitm that the transaction has only code with barriers, and
 * that it may cancel. So libitm never runs it irrevocably. */
static bool run(TmunitCallback Body, TmunitCallback RolledBack, void *Argument,
                unsigned Flags) {
  const uint32_t Hint = Flags & TMUNIT_READ_ONLY ? pr_readOnly : 0;
  if (_ITM_beginTransaction(pr_instrumentedCode | pr_hasNoIrrevocable | Hint) &
      a_abortTransaction)
    return false;
  if (RolledBack)
    _ITM_addUserUndoAction(RolledBack, Argument);
  Body(Argument);
  _ITM_commitTransaction();
  return true;
}

static TmunitWord readWord(const TmunitWord *Address) {
  return (TmunitWord)_ITM_RU8((const uint64_t *)Address);
}

static void writeWord(TmunitWord *Address, TmunitWord Value) {
  _ITM_WU8((uint64_t *)Address, (uint64_t)Value);
}

static void cancel(void) { _ITM_abortTransaction(userAbort); }

static void doNothing(void *Unused) { (void)Unused; }

/* In libitm, a thread's first transaction waits until no other is open. That
 * would look like a blocked step, so each thread runs an empty one first. */
static void startThread(void) { run(doNothing, NULL, NULL, 0); }

static sem_t IdleThreadIsRegistered;

static void *idleThreadMain(void *Unused) {
  startThread();
  sem_post(&IdleThreadIsRegistered);
  for (;;)
    pause();
  return Unused;
}

/* libitm runs transactions serially while it knows of only one thread. So this
 * starts a second thread, which registers with libitm and then sleeps. */
static const char *start(void) {
  if (dlsym(RTLD_DEFAULT, "__tmdb_run"))
    return "tmdb's runtime is loaded, and would answer in libitm's place";
  pthread_t Idle;
  sem_init(&IdleThreadIsRegistered, 0, 0);
  if (pthread_create(&Idle, NULL, idleThreadMain, NULL))
    return "cannot start a thread";
  while (sem_wait(&IdleThreadIsRegistered))
    continue;
  return NULL;
}

const TmunitStm tmunit_stm = {.Version = TMUNIT_STM_VERSION,
                              .Start = start,
                              .StartThread = startThread,
                              .Run = run,
                              .Read = readWord,
                              .Write = writeWord,
                              .Abort = cancel};
