// Runs a script of schedule_scripts.py, and adds each thread's results to a
// file. Its arguments are that file, a mode, and the operations of each thread.
#define _GNU_SOURCE
#include <tmdb/tmdb.h>

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

// The search must see only what the script does, not how it is interpreted.
#define UNSEEN __attribute__((disable_sanitizer_instrumentation, noinline))
#define SEEN __attribute__((noinline))

enum { Plain, Try, Timed };
enum { Recursive = 2, Checking, Robust, ForReaders, ForWriters, Spin, Locks };
enum { MostThreads = 4, MostResults = 31, NativeRuns = 12 };

struct Outcome {
  char Results[MostThreads][MostResults], IsDeadlock, Padding[3];
};
static struct Outcome *Mine;
static char **Scripts;
static unsigned NativeSeed;

static pthread_mutex_t Mutexes[ForReaders];
static pthread_rwlock_t Tables[2] = {
    PTHREAD_RWLOCK_INITIALIZER,
    PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP};
static pthread_spinlock_t SpinLock;
static pthread_cond_t Conditions[2];
static sem_t Semaphores[2], IsWatched;
static pthread_barrier_t Barrier;
static pthread_once_t Once;
static pthread_t Handles[MostThreads];
static atomic_int Atomics[3];
// The first two share a word.
static _Alignas(8) int Cells[3];

UNSEEN static struct timespec soon(void) {
  struct timespec Time;
  clock_gettime(CLOCK_REALTIME, &Time);
  Time.tv_nsec += NativeSeed ? 100000 : 50000000;
  Time.tv_sec += Time.tv_nsec / 1000000000;
  Time.tv_nsec %= 1000000000;
  return Time;
}

#define IN_FORM(Form, Prefix, Verb, Object)                                    \
  (Form == Plain ? Prefix##Verb(Object)                                        \
   : Form == Try ? Prefix##try##Verb(Object)                                   \
                 : Prefix##timed##Verb(Object, Until))

SEEN static int lock(int Which, int Form, const struct timespec *Until) {
  if (Which == Spin)
    return Form ? pthread_spin_trylock(&SpinLock)
                : pthread_spin_lock(&SpinLock);
  if (Which >= ForReaders)
    return IN_FORM(Form, pthread_rwlock_, wrlock, &Tables[Which - ForReaders]);
  return IN_FORM(Form, pthread_mutex_, lock, &Mutexes[Which]);
}

SEEN static int unlock(int Which) {
  return Which == Spin ? pthread_spin_unlock(&SpinLock)
         : Which >= ForReaders
             ? pthread_rwlock_unlock(&Tables[Which - ForReaders])
             : pthread_mutex_unlock(&Mutexes[Which]);
}

static void initialize(void) { Atomics[0] += 1; }

SEEN static int runBlock(int Action, int First, int Second) {
  int Seen = 0;
  __transaction_atomic {
    Seen = Cells[First];
    if (Action == 'R' && !Seen)
      tmdb_retry();
    if (Action != 'G')
      Cells[Second] = Seen + 1;
    if (Action == 'X' && Seen)
      __transaction_cancel;
  }
  return Seen;
}

static void *interpret(void *Thread);

SEEN static int perform(int Action, int Which, int Value,
                        const struct timespec *Until) {
  static const struct timespec Moment = {0, 50000000}, Instant = {0, 100000};
  switch (Action) {
  case 'l':
    return lock(Which, Value, Until);
  case 'r':
    return IN_FORM(Value, pthread_rwlock_, rdlock, &Tables[Which - ForReaders]);
  case 'u':
    return unlock(Which);
  case 'w':
    return Value ? pthread_cond_timedwait(&Conditions[Which], &Mutexes[Which],
                                          Until)
                 : pthread_cond_wait(&Conditions[Which], &Mutexes[Which]);
  case 'n':
    return Value ? pthread_cond_broadcast(&Conditions[Which])
                 : pthread_cond_signal(&Conditions[Which]);
  case 'p':
    return IN_FORM(Value, sem_, wait, &Semaphores[Which]) ? errno : 0;
  case 'v':
    return sem_post(&Semaphores[Which]);
  case 'b':
    return pthread_barrier_wait(&Barrier) != 0;
  case 'o':
    return pthread_once(&Once, initialize);
  case 'f':
    return syscall(SYS_futex, &Atomics[Which], FUTEX_WAIT_PRIVATE, 0,
                   !Value          ? NULL
                   : Until->tv_sec ? &Instant
                                   : &Moment)
               ? errno
               : 0;
  case 'k':
    return syscall(SYS_futex, &Atomics[Which], FUTEX_WAKE_PRIVATE, Value);
  case 'c':
    return pthread_create(&Handles[Which], NULL, interpret,
                          (void *)(long)Which);
  case 'j':
    return Value == Plain ? pthread_join(Handles[Which], NULL)
           : Value == Try ? pthread_tryjoin_np(Handles[Which], NULL)
                          : pthread_timedjoin_np(Handles[Which], NULL, Until);
  case 'g':
    return Atomics[Which];
  case 's':
    return Atomics[Which] = Value, 0;
  case 'a':
    return Atomics[Which]++;
  case 'x':
    return !atomic_compare_exchange_weak(&Atomics[Which], &Value, Value + 1);
  case 'y':
    return sched_yield();
  case 'z':
    while (!Atomics[Which])
      if (Value)
        sched_yield();
    return 0;
  default:
    return runBlock(Action, Which, Value);
  }
}

UNSEEN static void *interpret(void *Thread) {
  char *Results = Mine->Results[(long)Thread];
  int Holds[Locks] = {0}, IsJoinable[MostThreads] = {0}, Result = 0;
  unsigned Seed = NativeSeed * MostThreads + (long)Thread;
  for (const char *At = Scripts[(long)Thread]; *At; At += 3) {
    const int Action = At[0], Which = At[1] - '0', Value = At[2] - '0';
    if (Action == '?') {
      At += !Result == !Which ? 0 : 3 * Value;
      continue;
    }
    // These would be undefined.
    if ((Action == 'w' && !Holds[Which]) ||
        (Action == 'j' && !IsJoinable[Which]) ||
        (Action == 'u' && !Holds[Which] &&
         (Which < Recursive || Which > Robust)))
      continue;
    if (NativeSeed && rand_r(&Seed) % 3 == 0)
      usleep(1);
    struct timespec Until = {NativeSeed};
    if (Value == Timed && strchr("lrwpj", Action))
      Until = soon();
    Result = perform(Action, Which, Value, &Until);
    *Results++ = Result + 1;
    if (Action == 'l' && Result == EOWNERDEAD)
      pthread_mutex_consistent(&Mutexes[Which]);
    else if (Result)
      continue;
    if (strchr("lru", Action))
      Holds[Which] += Action == 'u' ? -1 : 1;
    if (strchr("cj", Action))
      IsJoinable[Which] = Action == 'c';
  }
  return NULL;
}

UNSEEN static void endInDeadlock(void) {
  Mine->IsDeadlock = 1;
  _exit(0);
}

/// So that a deadlock is one more outcome, and does not end the search.
static void *watch(void *Unused) {
  sem_post(&IsWatched);
  sleep(1000);
  endInDeadlock();
  return NULL;
}

SEEN static void startWatching(void) {
  pthread_t Watcher;
  pthread_create(&Watcher, NULL, watch, NULL);
  sem_wait(&IsWatched);
}

UNSEEN static void prepare(const char *Path) {
  const int File = open(Path, O_RDWR);
  struct Outcome *All = mmap(NULL, lseek(File, 0, SEEK_END),
                             PROT_READ | PROT_WRITE, MAP_SHARED, File, 0);
  // The first is only a count of the others.
  Mine = All + ++*(int *)All;

  pthread_mutexattr_t Kind;
  for (int I = 0; I != ForReaders; ++I) {
    pthread_mutexattr_init(&Kind);
    pthread_mutexattr_settype(&Kind, I == Recursive  ? PTHREAD_MUTEX_RECURSIVE
                                     : I == Checking ? PTHREAD_MUTEX_ERRORCHECK
                                                     : PTHREAD_MUTEX_NORMAL);
    pthread_mutexattr_setrobust(&Kind, I == Robust ? PTHREAD_MUTEX_ROBUST
                                                   : PTHREAD_MUTEX_STALLED);
    pthread_mutex_init(&Mutexes[I], &Kind);
  }
  pthread_spin_init(&SpinLock, 0);
  sem_init(&Semaphores[0], 0, 0);
  sem_init(&Semaphores[1], 0, 1);
  sem_init(&IsWatched, 0, 0);
  pthread_barrier_init(&Barrier, NULL, 2);
}

UNSEEN int main(int Argc, char **Argv) {
  Scripts = Argv + 3;
  if (!strcmp(Argv[2], "native"))
    for (NativeSeed = 1; NativeSeed != NativeRuns && fork(); ++NativeSeed)
      wait(NULL);
  prepare(Argv[1]);
  if (!strcmp(Argv[2], "watched"))
    startWatching();
  interpret(0);
}
