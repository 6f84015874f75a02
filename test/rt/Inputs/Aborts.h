// Records a transaction's first abort, and prints it.
#ifndef TMDB_TEST_RT_INPUTS_ABORTS_H
#define TMDB_TEST_RT_INPUTS_ABORTS_H

#include "Harness.h"
#include <tmdb/tmdb.h>

static long X, Y;

// Calls, so that the optimizer keeps each access where it stands.
__attribute__((noinline)) static long get(const long *From) { return *From; }
__attribute__((noinline)) static void set(long *To, long Value) { *To = Value; }

struct Side {
  const char *Name;
  uint32_t Number;
  int Attempts, Undone;
  struct tmdb_abort Abort;
};

static void noteUndo(void *Self) { bump(&((struct Side *)Self)->Undone); }

/// Call it in each attempt. Returns whether this is the first.
PURE static int noteAttempt(struct Side *Self) {
  Self->Number = tmdb_thread_number();
  tmdb_on_undo(noteUndo, Self);
  if (bump(&Self->Attempts) == 2)
    Self->Abort = tmdb_last_abort();
  return Self->Attempts == 1;
}

static void printOutcome(const struct Side *Self, const struct Side *Rival) {
  static const char *const Causes[] = {"reads invalid", "writes invalid",
                                       "timeout", "by other", "self"};
  static const char *const Types[] = {"none", "read-write", "write-read",
                                      "write-write"};
  const struct tmdb_abort Abort = Self->Abort;
  if (Self->Attempts == 1) {
    printf("%s commits", Self->Name);
    return;
  }
  EXPECT(Abort.address == &X || Abort.address == &Y);
  EXPECT(!Abort.other || Abort.other == Rival->Number);
  printf("%s aborts (%s, %s, %s, %s)", Self->Name, Causes[Abort.cause],
         Types[Abort.conflict], Abort.address == &X ? "X" : "Y",
         Abort.other ? Rival->Name : "unknown");
}

#endif
