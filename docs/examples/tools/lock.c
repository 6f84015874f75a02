// An adapter for tmunit: an STM made of one global lock and a small undo log.

#include <pthread.h>
#include <setjmp.h>
#include <stdlib.h>
#include <tmunit/stm.h>

static pthread_mutex_t Lock = PTHREAD_MUTEX_INITIALIZER;
static jmp_buf Start;
static struct {
  TmunitWord *Address, Old;
} Undo[4096];
static int Count;

static bool run(TmunitCallback Body, TmunitCallback RolledBack, void *Argument,
                unsigned Flags) {
  (void)Flags; /* A global lock has no use for them. */
  pthread_mutex_lock(&Lock);
  Count = 0;
  if (setjmp(Start)) {
    while (Count--)
      *Undo[Count].Address = Undo[Count].Old;
    if (RolledBack)
      RolledBack(Argument);
    pthread_mutex_unlock(&Lock);
    return false;
  }
  Body(Argument); /* After a conflict, an STM would call it again. */
  pthread_mutex_unlock(&Lock);
  return true;
}

static TmunitWord load(const TmunitWord *Address) { return *Address; }

static void store(TmunitWord *Address, TmunitWord Value) {
  if (Count == 4096)
    abort();
  Undo[Count].Address = Address;
  Undo[Count++].Old = *Address;
  *Address = Value;
}

static void cancel(void) { longjmp(Start, 1); }

const TmunitStm tmunit_stm = {.Version = TMUNIT_STM_VERSION,
                              .Run = run,
                              .Read = load,
                              .Write = store,
                              .Abort = cancel};
