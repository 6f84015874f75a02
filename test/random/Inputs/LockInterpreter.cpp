// Performs the script on its standard input with pthread locks. With an
// argument, its reader-writer locks prefer writers.
#include "Turns.h"

#include <tmdb/locks.h>

constexpr int MostLocks = 8;
static char Kinds[MostLocks + 1];
static union {
  pthread_mutex_t Mutex;
  pthread_rwlock_t ReaderWriter;
} Locks[MostLocks];

static char Action[16];
static int Number;
static bool PrefersWriters;

static bool is(const char *Name) { return strcmp(Action, Name) == 0; }

static bool readStep() {
  static int Step;
  announce(Step++);
  return scanf("%15s %d", Action, &Number) == 2;
}

static void name(int Slot) {
  char Name[16];
  snprintf(Name, sizeof(Name), "L%d", Slot);
  tmdb_lock_name(&Locks[Slot], Name);
}

/// Makes no call that a checker could see.
static void overwrite(int Slot) {
  if (Kinds[Slot] == 'w' && PrefersWriters)
    Locks[Slot].ReaderWriter =
        PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
  else if (Kinds[Slot] == 'w')
    Locks[Slot].ReaderWriter = PTHREAD_RWLOCK_INITIALIZER;
  else if (Kinds[Slot] == 'r')
    Locks[Slot].Mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
  else
    Locks[Slot].Mutex = PTHREAD_MUTEX_INITIALIZER;
}

static int perform(pthread_rwlock_t *Lock) {
  if (is("lock"))
    return pthread_rwlock_wrlock(Lock);
  if (is("share"))
    return pthread_rwlock_rdlock(Lock);
  if (is("try"))
    return pthread_rwlock_trywrlock(Lock);
  if (is("tryshare"))
    return pthread_rwlock_tryrdlock(Lock);
  if (is("renew")) {
    pthread_rwlockattr_t Attributes;
    pthread_rwlockattr_init(&Attributes);
    if (PrefersWriters)
      pthread_rwlockattr_setkind_np(
          &Attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    return pthread_rwlock_destroy(Lock) ||
           pthread_rwlock_init(Lock, &Attributes);
  }
  return pthread_rwlock_unlock(Lock);
}

static int perform(pthread_mutex_t *Lock) {
  if (is("lock"))
    return pthread_mutex_lock(Lock);
  if (is("try"))
    return pthread_mutex_trylock(Lock);
  if (is("wait")) {
    static pthread_cond_t Never = PTHREAD_COND_INITIALIZER;
    const timespec Past = {};
    return !pthread_cond_timedwait(&Never, Lock, &Past);
  }
  if (is("renew")) {
    pthread_mutexattr_t Attributes;
    pthread_mutexattr_init(&Attributes);
    if (Kinds[Number] == 'r')
      pthread_mutexattr_settype(&Attributes, PTHREAD_MUTEX_RECURSIVE);
    return pthread_mutex_destroy(Lock) || pthread_mutex_init(Lock, &Attributes);
  }
  return pthread_mutex_unlock(Lock);
}

static void runTurn() {
  while (readStep() && !is("thread")) {
    if (is("overwrite"))
      overwrite(Number);
    else if (Kinds[Number] == 'w')
      EXPECT(perform(&Locks[Number].ReaderWriter) == 0);
    else
      EXPECT(perform(&Locks[Number].Mutex) == 0);
    if (is("overwrite") || is("renew"))
      name(Number);
  }
}

int main(int Argc, char **) {
  PrefersWriters = Argc > 1;
  EXPECT(scanf("%8s", Kinds) == 1 && readStep());
  for (int Slot = 0; Kinds[Slot]; ++Slot) {
    overwrite(Slot);
    name(Slot);
  }
  while (!feof(stdin))
    runOn(Number, runTurn);
}
