// Asks libtm_db, from C, about the example STM, whose RDM knows coverage but no
// read addresses. The program is its own target.
//
// RUN: rm -rf %t && mkdir %t && %build_small_rdm -o %t/small_stm.so
// RUN: %clang %small_stm %s -rdynamic %link_tm_db -o %t/program
// RUN: env TM_DB_RDM_PATH=%t %t/program

#define _GNU_SOURCE
#include "../../../docs/examples/small-stm/Layout.h"
#include "../../../docs/examples/small-stm/SmallStm.h"
#include "../../Inputs/Harness.h"
#include "Inputs/Self.h"

extern struct Globals SmallStm;
static tm_db_agent *Agent;
static long Shared = 1, Apart = 2;
static int Paused, Resumed, Attempts;
static struct Worker Other;

static tm_db_thread thread(uint32_t Number) {
  tm_db_thread Thread;
  EXPECT(tm_db_thread_of_number(Agent, Number, &Thread) == TM_DB_OK);
  return Thread;
}

static tm_db_transaction latest(uint32_t Number) {
  tm_db_transaction Latest;
  EXPECT(tm_db_latest(Agent, thread(Number), &Latest) == TM_DB_OK);
  return Latest;
}

static long view(tm_db_view View, uint32_t Number) {
  long Value;
  EXPECT(tm_db_read(Agent, View, thread(Number), (uintptr_t)&Shared, &Value,
                    sizeof(Value)) == TM_DB_OK);
  return Value;
}

static bool countAccess(void *Count, const tm_db_access *Access) {
  (void)Access;
  return ++*(int *)Count;
}

/// Both threads write Shared. Only the second writes Apart, and nobody can tell
/// whether the first has read it.
static bool checkConflict(void *Count, const tm_db_conflict *Conflict) {
  const bool IsShared = Conflict->word == (uintptr_t)&Shared;
  EXPECT(Conflict->is_true == IsShared && Conflict->party_count == 2);
  EXPECT(Conflict->parties[0].accessed == (IsShared ? TM_DB_WRITE : 0));
  EXPECT(Conflict->parties[0].unknown == TM_DB_READ);
  EXPECT(Conflict->parties[1].covered == (TM_DB_READ | TM_DB_WRITE));
  return ++*(int *)Count;
}

static void second(void *Unused) {
  (void)Unused;
  stmWrite(&Shared, 5);
  stmWrite(&Apart, 6);
  stmWrite(&Shared, 20);
  bump(&Paused);
  awaitCount(&Resumed, 1);
}

static void runSecond(long Unused) {
  (void)Unused;
  stmRun(second, NULL);
}

static void checkBothActive(void) {
  EXPECT(latest(1).state == TM_DB_ACTIVE && latest(1).lwp == getpid());
  EXPECT(latest(2).block.id == (uintptr_t)second);
  EXPECT(view(TM_DB_TRANSACTIONAL, 1) == 11);
  EXPECT(view(TM_DB_TRANSACTIONAL, 2) == 20);
  EXPECT(view(TM_DB_LOGICAL, 1) == 1);
  int Words = 0, Conflicts = 0;
  EXPECT(tm_db_accesses(Agent, thread(2), TM_DB_WRITE, countAccess, &Words) ==
         TM_DB_OK);
  EXPECT(tm_db_accesses(Agent, thread(2), TM_DB_READ, countAccess, &Words) ==
         TM_DB_NOT_SUPPORTED);
  EXPECT(tm_db_conflicts(Agent, checkConflict, &Conflicts) == TM_DB_OK);
  EXPECT(Words == 2 && Conflicts == 2);
  EXPECT(tm_db_request_abort(Agent, thread(1)) == TM_DB_NOT_SUPPORTED);
}

/// Puts the STM into the state that it has just after a commit point.
static void checkCommitPoint(void) {
  const uint64_t Sequence = SmallStm.Sequence;
  SmallStm.Sequence = lockedBy(thread(2));
  EXPECT(latest(2).state == TM_DB_COMMITTED && latest(2).running);
  EXPECT(view(TM_DB_LOGICAL, 1) == 20 && view(TM_DB_PHYSICAL, 1) == 1);
  SmallStm.Sequence = Sequence;
}

static void first(void *Unused) {
  (void)Unused;
  stmWrite(&Shared, stmRead(&Shared) + 10);
  if (++Attempts > 1)
    return;
  start(&Other, runSecond, 0);
  awaitCount(&Paused, 1);
  checkBothActive();
  checkCommitPoint();
  bump(&Resumed);
  join(&Other);
  EXPECT(latest(1).state == TM_DB_INVALID && latest(1).running);
  EXPECT(latest(2).state == TM_DB_COMMITTED && !latest(2).running);
  EXPECT(view(TM_DB_TRANSACTIONAL, 1) == 11 && view(TM_DB_LOGICAL, 1) == 20);
}

static void checkDamage(void) {
  struct Thread *Record = (struct Thread *)SmallStm.FirstThread;
  tm_db_thread Thread;
  Record->Next = SmallStm.FirstThread;
  EXPECT(tm_db_thread_of_number(Agent, 1, &Thread) == TM_DB_DAMAGED);
  EXPECT(strstr(tm_db_error(), "list of threads loops"));
  Record->Next = 8;
  EXPECT(tm_db_thread_of_number(Agent, 1, &Thread) == TM_DB_DAMAGED);
  EXPECT(strstr(tm_db_error(), "small STM: a thread's record is damaged"));
  ++SmallStm.Version;
  tm_db_agent *Second;
  EXPECT(tm_db_open(&OwnProcess, &Second) == TM_DB_WRONG_VERSION && !Second);
}

int main(void) {
  EXPECT(tm_db_open(&OwnProcess, &Agent) == TM_DB_OK);
  stmRun(first, NULL);
  const tm_db_id Id = latest(1).id;
  EXPECT(Shared == 30 && Id.logical == 0 && Id.physical == 1);
  checkDamage();
  tm_db_close(Agent);
  return 0;
}
