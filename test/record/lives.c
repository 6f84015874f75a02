// A replay follows each thread to its very end: through a cancellation, all the
// rounds of its keys' destructors, and the exit that the last thread makes.
//
// RUN: %tmdb_cc -O1 %s -o %t
// RUN: bash %S/Inputs/repeats.sh %t.rec %t 2>&1 | not grep warning
// RUN: FileCheck %s < %t.rec.recorded

#include "Harness.h"

#include <limits.h>
#include <poll.h>
#include <semaphore.h>
#include <tmdb/tmdb.h>

static pthread_mutex_t Mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t Never = PTHREAD_COND_INITIALIZER;
static sem_t Started, Empty;
static pthread_t First;
static pthread_key_t Key;
static int Ends[2];
unsigned long Digest;

static const char *const Points[] = {"condition", "semaphore", "join",
                                     "read",      "poll",      "sleep",
                                     "test",      "stream",    "retry"};
enum { PointCount = sizeof(Points) / sizeof(*Points) };

static void reach(long Point) {
  char Byte;
  if (Point == 0)
    pthread_cond_wait(&Never, &Mutex);
  else if (Point == 1)
    sem_wait(&Empty);
  else if (Point == 2)
    pthread_join(First, NULL);
  else if (Point == 3)
    EXPECT(read(Ends[0], &Byte, 1) == 2);
  else if (Point == 4)
    poll(NULL, 0, -1);
  else if (Point == 5)
    usleep(10);
  else if (Point == 6)
    pthread_testcancel();
  else if (Point == 7)
    fgetc(fdopen(Ends[0], "r"));
  else
    __transaction_atomic {
      if (Digest)
        tmdb_retry();
    }
}

static void leave(void *Point) {
  printf("%s after %lu\n", Points[(long)Point], Digest);
  pthread_mutex_unlock(&Mutex);
}

static void *work(void *Point) {
  pthread_mutex_lock(&Mutex);
  pthread_cleanup_push(leave, Point);
  sem_post(&Started);
  for (;;) {
    __transaction_atomic { ++Digest; }
    reach((long)Point);
  }
  pthread_cleanup_pop(0);
}

static void cancelAt(long Point, useconds_t Delay) {
  pthread_t Thread;
  void *Result = NULL;
  pthread_create(&Thread, NULL, work, (void *)Point);
  sem_wait(&Started);
  // Either way is right; this only makes both likely.
  if (Delay)
    usleep(Delay);
  pthread_cancel(Thread);
  EXPECT(pthread_join(Thread, &Result) == 0 && Result == PTHREAD_CANCELED);
}

static void destroy(void *Value) {
  const long Round = (long)Value % 8;
  for (int I = 0; I != 300; ++I)
    __transaction_atomic { Digest = Digest * 31 + (long)Value; }
  if (Round < PTHREAD_DESTRUCTOR_ITERATIONS)
    pthread_setspecific(Key, (char *)Value + 1);
}

static void *setKey(void *Value) {
  pthread_setspecific(Key, Value);
  return NULL;
}

static void printDigest(void) { printf("digest %lx\n", Digest); }

int main(void) {
  First = pthread_self();
  EXPECT(pipe(Ends) == 0);
  sem_init(&Started, 0, 0);
  sem_init(&Empty, 0, 0);
  // CHECK-COUNT-18: after
  for (long Point = 0; Point != PointCount; ++Point) {
    cancelAt(Point, 0);
    cancelAt(Point, 1000);
  }

  // CHECK-NEXT: digest
  pthread_key_create(&Key, destroy);
  atexit(printDigest);
  for (long I = 0; I != 4; ++I) {
    pthread_t Thread;
    pthread_create(&Thread, NULL, setKey, (void *)(8 * I + 1));
    pthread_detach(Thread);
  }
  pthread_exit(NULL);
}
