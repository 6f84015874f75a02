// htm=emulated. The first transaction makes an access, the second makes one and
// ends, and the first goes on. Each prints the causes of its aborts.
// Without PIE, the variables that share a record lie in one region of 64 MiB.
// RUN: %tmdb_cc -O2 -no-pie %s -o %t
// DEFINE: %{with} = env TMDB_OPTIONS=htm=emulated:privatization=0:stats=1
// RUN: %{with} %t conflicts | FileCheck %s --match-full-lines
// RUN: %{with}:extend=0:manager=timeout %t conflicts | FileCheck %s
// RUN: %{with} %t aliases | FileCheck %s --check-prefix=ALIASES

// DEFINE: %{check} = 2>&1 | FileCheck %s --check-prefix
// RUN: %{with} %t capacity %{check}=CAPACITY
// RUN: %{with}:htm_read_lines=8:htm_write_lines=2 %t capacity %{check}=SMALL
// RUN: %{with} %t fallBack %{check}=FALL-BACK -D#LOST=4
// RUN: %{with}:htm_attempts=1 %t fallBack %{check}=FALL-BACK -D#LOST=1

#include "Scenarios.h"
#include <tmdb/tmdb.h>

enum {
  LineWords = 8,
  ReadLines = 4096,
  WriteLines = 512,
  RecordCount = 1 << 20
};

/// X and Neighbour share a line; X and Alias share an ownership record.
enum Variable { X, Neighbour, Far = LineWords, Alias = RecordCount };
_Alignas(64) long Memory[RecordCount + 1], Ballast[ReadLines + 1][LineWords];

// Calls, so that the optimizer keeps each access where it stands.
__attribute__((noinline)) static long get(const long *From) { return *From; }
__attribute__((noinline)) static void set(long *To, long Value) { *To = Value; }
PURE static void use(long Value) { __asm__ volatile("" ::"r"(Value)); }

enum Kind { Hardware, Software };
enum Ending { Commits, Cancels };
struct Side {
  enum Kind Kind;
  int Writes;
  enum Variable Variable;
  enum Ending Ending;
  int Attempts;
  char Causes[100];
};
static struct Side First, Second;

/// Returns the attempt's number, from 1.
PURE static int noteAttempt(struct Side *Self) {
  if (++Self->Attempts == 1)
    return 1;
  const struct tmdb_abort Last = tmdb_last_abort();
  if (Last.cause == TMDB_ABORT_READS_INVALID) {
    EXPECT(Last.address == &Memory[X]);
    strcat(Self->Causes, " invalid");
    return Self->Attempts;
  }
  EXPECT(!Last.address && !Last.other && Last.conflict == TMDB_CONFLICT_NONE);
  if (Last.cause == TMDB_ABORT_EMULATED_HTM_CAPACITY) {
    if (Self->Kind == Hardware)
      strcat(Self->Causes, " capacity");
  } else {
    EXPECT(Last.cause == TMDB_ABORT_EMULATED_HTM_CONFLICT);
    strcat(Self->Causes, " conflict");
  }
  return Self->Attempts;
}

static void touchLines(int Reads, int Writes) {
  for (int Line = 0; Line != Reads; ++Line)
    use(get(&Ballast[Line][0]) + get(&Ballast[Line][1]));
  for (int Line = 0; Line != Writes; ++Line) {
    set(&Ballast[Line][0], 1);
    set(&Ballast[Line][1], 1);
  }
}

PURE static void runSecond(void);

static void run(long IsFirst) {
  struct Side *Self = IsFirst ? &First : &Second;
  const struct Side Plan = *Self;
  long *Target = &Memory[Plan.Variable];
  __transaction_atomic {
    const int Attempt = noteAttempt(Self);
    if (Plan.Kind == Software && Attempt == 1)
      touchLines(0, WriteLines + 1);
    Plan.Writes ? set(Target, 1) : use(get(Target));
    if (IsFirst && Attempt == 1 + (Plan.Kind == Software))
      runSecond();
    if (Plan.Ending == Cancels)
      __transaction_cancel;
    // A reader would commit as of its snapshot.
    set(&Ballast[IsFirst][0], 1);
  }
}

PURE static void runSecond(void) {
  Second.Attempts = 0;
  runThreads(1, run);
}

static void meet(const char *Name, struct Side Earlier, struct Side Later) {
  First = Earlier;
  Second = Later;
  run(1);
  printf("%s: first [%s ], second [%s ]\n", Name, First.Causes, Second.Causes);
}

#define READS(Kind, ...)                                                       \
  (struct Side) { Kind, 0, __VA_ARGS__ }
#define WRITES(Kind, ...)                                                      \
  (struct Side) { Kind, 1, __VA_ARGS__ }

SCENARIO(conflicts) {
  // The requester wins at its access, whether or not it commits.
  // CHECK: read, read: first [ ], second [ ]
  meet("read, read", READS(Hardware, X), READS(Hardware, X));
  // CHECK: read, write: first [ conflict ], second [ ]
  meet("read, write", READS(Hardware, X), WRITES(Hardware, X, Cancels));
  // CHECK: write, read: first [ conflict ], second [ ]
  meet("write, read", WRITES(Hardware, X), READS(Hardware, X, Cancels));
  // CHECK: write, write: first [ conflict ], second [ ]
  meet("write, write", WRITES(Hardware, X), WRITES(Hardware, X, Cancels));

  // CHECK: one line: first [ conflict ], second [ ]
  meet("one line", READS(Hardware, X), WRITES(Hardware, Neighbour));
  // CHECK: two lines: first [ ], second [ ]
  meet("two lines", WRITES(Hardware, X), WRITES(Hardware, Far));
  // CHECK: one record: first [ ], second [ ]
  meet("one record", READS(Hardware, X), WRITES(Hardware, Alias));

  // CHECK: both read: first [ ], second [ ]
  meet("both read", READS(Hardware, X), READS(Software, X));
  // CHECK: software reads: first [ conflict ], second [ ]
  meet("software reads", WRITES(Hardware, X), READS(Software, Neighbour));
  // CHECK: software buffers: first [ ], second [ ]
  meet("software buffers", READS(Hardware, X), WRITES(Software, X, Cancels));
  // CHECK: software commits: first [ conflict ], second [ ]
  meet("software commits", READS(Hardware, X), WRITES(Software, Neighbour));

  // CHECK: hardware commits: first [ invalid ], second [ ]
  meet("hardware commits", READS(Software, X), WRITES(Hardware, X));
  // CHECK: software goes by words: first [ ], second [ ]
  meet("software goes by words", READS(Software, X),
       WRITES(Hardware, Neighbour));
  // CHECK: both in software: first [ invalid ], second [ ]
  meet("both in software", READS(Software, X), WRITES(Software, X));
}

static void writeAliasFirst(long Unused) {
  __transaction_atomic {
    if (noteAttempt(&Second) == 1)
      touchLines(0, WriteLines + 1);
    set(&Memory[Alias], 2);
    set(&Memory[X], 2);
  }
}

// A software commit asks for each line, although one lock covers both.
// ALIASES: first [ conflict ]
SCENARIO(aliases) {
  __transaction_atomic {
    const int Attempt = noteAttempt(&First);
    use(get(&Memory[X]));
    if (Attempt == 1)
      runThreads(1, writeAliasFirst);
  }
  printf("first [%s ]\n", First.Causes);
}

static void fill(int Reads, int Writes) {
  First = (struct Side){Hardware};
  __transaction_atomic {
    noteAttempt(&First);
    touchLines(Reads, Writes);
  }
  fprintf(stderr, "%d and %d: [%s ]\n", Reads, Writes, First.Causes);
}

// A lone thread does not bypass the emulation.
// CAPACITY: 4096 and 512: [ ]
// CAPACITY-NEXT: 4097 and 0: [ capacity ]
// CAPACITY-NEXT: 0 and 513: [ capacity ]
// CAPACITY: commits.speculative: 6{{$}}
// CAPACITY: aborts.emulated_htm.capacity: 2{{$}}
// CAPACITY: emulated_htm.commits: 4{{$}}
// SMALL: 8 and 2: [ ]
// SMALL-NEXT: 9 and 0: [ capacity ]
// SMALL-NEXT: 0 and 3: [ capacity ]
SCENARIO(capacity) {
  fill(ReadLines, WriteLines);
  fill(ReadLines + 1, 0);
  fill(0, WriteLines + 1);
  fill(8, 2);
  fill(9, 0);
  fill(0, 3);
}

// Only in software can the reader outlast a write to the rest of its line.
// FALL-BACK: commits.speculative: [[#LOST+2]]
// FALL-BACK: aborts.emulated_htm.conflict: [[#LOST]]
// FALL-BACK: emulated_htm.commits: [[#LOST+1]]
SCENARIO(fallBack) {
  Second = WRITES(Hardware, Neighbour);
  __transaction_atomic {
    use(get(&Memory[X]));
    runSecond();
  }
}

int main(int Count, char **Arguments) { return runScenarios(Count, Arguments); }
