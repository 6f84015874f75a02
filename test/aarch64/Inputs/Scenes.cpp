// Takes a reader and a writer through each path of the default algorithm, and
// prints the addresses by which orders.py finds their steps in a trace. It
// must not name __tmdb_thread, or it would get no inline barriers.
#include "Harness.h"
#include "core/serial/SerialLock.h"
#include "core/state/Orecs.h"
#include "core/threads/Quiescence.h"

#include <semaphore.h>

using namespace tmdb;

#define SCENES(Do)                                                             \
  Do(None) Do(Join) Do(Inline) Do(Run) Do(Told) Do(Write) Do(Cancel) Do(Alone)
#define ENUMERATE(Name) Name,
enum Scene { SCENES(ENUMERATE) SceneCount };
static volatile long Scenes[SceneCount];
PURE static void enter(Scene Next) { Scenes[Next] = 1; }

struct {
  alignas(64) int First;
  int Second;
  long Rest[3];
} Data;
long Unmarked, Copy[4];
volatile long Private;
size_t RunSize = sizeof(Copy);

static Thread *Reader;
static sem_t IsReading;

/// The trace leaves out the C library, whose loads are as plain as these.
extern "C" [[clang::no_builtin]] void *memcpy(void *To, const void *From,
                                              size_t Size) noexcept {
  for (size_t I = 0; I != Size; ++I)
    static_cast<char *>(To)[I] = static_cast<const volatile char *>(From)[I];
  return To;
}

PURE static void use(long Value) { asm volatile("" : : "r"(Value) : "memory"); }

[[gnu::noinline]] static void readWord() {
  __transaction_atomic { use(Data.First); }
}

[[gnu::noinline]] static void readRun() {
  __transaction_atomic {
    long Own[4];
    __builtin_memcpy(Own, &Data, RunSize);
    use(Own[RunSize % 3]);
  }
}

PURE static void awaitWriter() {
  static bool HasWaited;
  if (std::exchange(HasWaited, true))
    return;
  sem_post(&IsReading);
  while (Reader->OwnClock.load(Relaxed) == Reader->Snapshot)
    usleep(1000);
  enter(Told);
}

static void read(long) {
  enter(Join);
  readWord();
  enter(None);
  Reader = SlotHolders[1].load(Relaxed);
  readRun();
  enter(Inline);
  readWord();
  enter(Run);
  readRun();
  enter(None);
  __transaction_atomic {
    use(Data.First);
    awaitWriter();
    use(Unmarked);
  }
  enter(None);
}

[[gnu::noinline]] static void writeTwice(bool Cancels) {
  __transaction_atomic {
    Data.First = 1;
    use(0);
    Data.Second = 2;
    if (Cancels)
      __transaction_cancel;
  }
}

static void show(const char *Name, const volatile void *Where) {
  printf("%s %p\n", Name, Where);
}

int main() {
  // The writer takes the first slot, and gets its logs.
  __transaction_atomic { Copy[0]++; }
  const Thread *Writer = SlotHolders[0].load(Relaxed);
  sem_init(&IsReading, 0, 0);
  Worker Other;
  start(&Other, read, 0);
  sem_wait(&IsReading);
  enter(Write);
  writeTwice(false);
  Private = 1;
  enter(None);
  join(&Other);
  enter(Cancel);
  writeTwice(true);
  enter(Alone);
  __transaction_relaxed { Private = getpid(); }
  enter(None);

#define SHOW(Name) show("scene:" #Name, &Scenes[Name]);
  SCENES(SHOW)
  show("data", &Data.First);
  show("more-data", &Data.Second);
  show("private", &Private);
  show("record", &orecFor(addressOf(&Data)));
  show("serial", Serial.ownerField());
  show("slot", &SlotHolders[1]);
  show("reader", &Reader->Published);
  show("reader-clock", &Reader->OwnClock);
  show("writer", &Writer->Published);
  show("writer-clock", &Writer->OwnClock);
}
