// The STM. All that it does for debuggers is to define the first two symbols,
// and to keep its data in an order that makes sense at any instruction.

#include "SmallStm.h"
#include "Layout.h"

#include <sched.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <tm_db/rdm.h>
#include <unistd.h>

const struct tm_db_announcement tm_db_announcement = {TM_DB_RDM_VERSION,
                                                      "small_stm"};

// The asm keeps the optimizer from dropping calls.
__attribute__((noinline)) void tm_db_event_hook(void) {
  __asm__ volatile("" ::: "memory");
}

__attribute__((constructor)) static void announce(void) { tm_db_event_hook(); }

// Sequential consistency throughout: simple, and a debugger sees the stores in
// the order in which they are written here.
#define LOAD(Place) __atomic_load_n(&(Place), __ATOMIC_SEQ_CST)
#define STORE(Place, Value) __atomic_store_n(&(Place), Value, __ATOMIC_SEQ_CST)
#define SWAP_IF(Place, Expected, Value)                                        \
  __atomic_compare_exchange_n(&(Place), &(Expected), Value, false,             \
                              __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)

struct Globals SmallStm = {.Version = LayoutVersion};
static _Thread_local struct Thread *Self;
static _Thread_local jmp_buf Restart;

_Noreturn static void die(const char *Message) {
  fprintf(stderr, "small STM: %s\n", Message);
  abort();
}

/// A thread's record outlives it, so that the list only ever grows.
static void addThread(void) {
  Self = calloc(1, sizeof(*Self));
  if (!Self)
    die("out of memory");
  Self->KernelId = syscall(SYS_gettid);
  Self->Number = __atomic_add_fetch(&SmallStm.ThreadCount, 1, __ATOMIC_SEQ_CST);
  while (!SWAP_IF(SmallStm.FirstThread, Self->Next, (uintptr_t)Self))
    continue;
}

static void begin(void (*Body)(void *)) {
  uint64_t Sequence;
  while (isLocked(Sequence = LOAD(SmallStm.Sequence)))
    sched_yield();
  Self->Logical += Self->Phase == Committed;
  Self->Physical = Self->Phase == Aborted ? Self->Physical + 1 : 0;
  Self->Body = (uintptr_t)Body;
  Self->Snapshot = Sequence;
  Self->WriteCount = 0;
  STORE(Self->Phase, Running);
}

_Noreturn static void restart(void) {
  STORE(Self->Phase, Aborted);
  longjmp(Restart, 1);
}

static void validate(void) {
  if (LOAD(SmallStm.Sequence) != Self->Snapshot)
    restart();
}

static void writeBack(void) {
  for (uint32_t I = 0; I < Self->WriteCount; ++I)
    STORE(*(long *)Self->Writes[I].Address, Self->Writes[I].Value);
}

static void commit(void) {
  if (Self->WriteCount == 0) {
    validate();
    STORE(Self->Phase, Committed);
    return;
  }
  uint64_t Expected = Self->Snapshot;
  if (!SWAP_IF(SmallStm.Sequence, Expected, lockedBy((uintptr_t)Self)))
    restart();
  writeBack();
  STORE(Self->Phase, Committed);
  STORE(SmallStm.Sequence, Self->Snapshot + 2);
}

void stmRun(void (*Body)(void *), void *Argument) {
  if (!Self)
    addThread();
  if (Self->Phase == Running)
    die("transactions do not nest");
  setjmp(Restart);
  begin(Body);
  Body(Argument);
  commit();
}

long stmRead(const long *Address) {
  for (uint32_t I = Self->WriteCount; I-- > 0;)
    if (Self->Writes[I].Address == (uintptr_t)Address)
      return Self->Writes[I].Value;
  const long Value = LOAD(*Address);
  validate();
  return Value;
}

void stmWrite(long *Address, long Value) {
  if (Self->WriteCount == MaxWrites)
    die("too many writes in one transaction");
  Self->Writes[Self->WriteCount] = (struct Write){(uintptr_t)Address, Value};
  STORE(Self->WriteCount, Self->WriteCount + 1);
}
