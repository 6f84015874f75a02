/* The engine runs a specification on an STM, and reports what happened. A back
 * end (the interpreter, or the C that `tmunit emit-c` writes) fills in a
 * TmunitProgram and calls tmunitMain. The engine then runs the back end's code,
 * which calls the other functions of this header. The engine may leave that
 * code by longjmp from any such call, so its frames must need no clean-up.
 *
 * Each file of the engine calls only the files in the rows below its own:
 *
 *   Main                      chooses what to run, and reports each run
 *   Interleavings, StepsText  make schedules for --interleavings and --steps
 *   Schedule, Workload        the two kinds of run: in steps, or at full speed
 *   Checks                    evaluates invariants and a schedule's actions
 *   Actors, Crash             a schedule's threads; the report of a crash
 *   Report, Worker            prints outcomes; runs the back end's code
 *   Run                       the state and the outcome of the current run
 *   EventLog, ForkedRead      what --trace prints; reads that disturb nothing
 *   Setup                     the program, the options, the STM and the memory
 *   Json, Options, Stall      JSON strings; the options; who is blocked
 *   Support                   errors, allocation, clocks and threads
 *
 * Start reading at Main.c. A generated program holds all these files in one, so
 * even their static names must differ. Atomics are sequentially consistent and
 * times are in nanoseconds, unless a comment says otherwise.
 * docs/internals/tmunit.md has the rules that a run follows. */
#ifndef TMUNIT_ENGINE_ENGINE_H
#define TMUNIT_ENGINE_ENGINE_H

#include "tmunit/stm.h"

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* In place of the index of a transaction or a label. */
enum { TmunitNone = -1 };

/* What the back end's code knows of the thread that runs it. */
typedef struct TmunitThread {
  /* R and W. These are the STM's own functions, unless IsObserved. */
  TmunitWord (*Read)(const TmunitWord *Address);
  void (*Write)(TmunitWord *Address, TmunitWord Value);
  /* The shared variables. */
  TmunitWord *Memory;
  /* This thread's locals. They outlast a transaction, and the engine does not
   * restore them after an abort. */
  TmunitWord *Locals;
  uint64_t RandomState;
  /* Counts the attempts of the running transaction, from 1. The first attempt
   * draws the transaction's random constants. */
  uint64_t Attempt;
  /* Whether the engine must see every access and label, as it must under a
   * schedule and under --trace. */
  bool IsObserved;
} TmunitThread;

/* A piece of the program. Function is null where there is none. The result
 * matters only for a condition, a count or a delay. */
typedef struct TmunitCode {
  TmunitWord (*Function)(TmunitThread *Self, const void *Data);
  const void *Data;
} TmunitCode;

/* Lets the event log print an address by name: Name[FirstIndex + I] is
 * Memory[Offset + I]. */
typedef struct TmunitVariable {
  const char *Name;
  size_t Offset, Count;
  TmunitWord FirstIndex;
  bool IsArray;
} TmunitVariable;

typedef struct TmunitTransaction {
  const char *Name;
  /* One attempt, without the begin and the commit. */
  TmunitCode Body;
  /* Whether Body has no W. */
  bool IsReadOnly;
  const char *const *Labels;
  size_t LabelCount;
} TmunitTransaction;

/* A pattern says which transactions a workload's thread runs, in what order. */
typedef enum TmunitPatternKind {
  TmunitRunTransaction,
  TmunitSequence,
  /* One of Parts, with a chance in proportion to its Weight. */
  TmunitChoice,
  /* Parts in sequence, Amount times; without Amount, for ever. */
  TmunitRepeat,
  /* Waits for Amount times DelayUnit. */
  TmunitPause
} TmunitPatternKind;

typedef struct TmunitPattern {
  TmunitPatternKind Kind;
  int Transaction;
  const struct TmunitPattern *Parts;
  size_t PartCount;
  TmunitCode Amount;
  /* Used if this pattern is a part of a choice. The weights of a choice's parts
   * must add up to more than 0 and less than 2^63. */
  uint64_t Weight;
} TmunitPattern;

typedef struct TmunitThreadPattern {
  const char *Name;
  const TmunitPattern *Pattern;
} TmunitThreadPattern;

/* One step of a schedule. A step without an Action runs Transaction up to
 * Label, or to its end if Label is TmunitNone. An Action is an assignment, an
 * assertion or a delay, which runs outside all transactions. Transaction is
 * then the one whose locals the action names, or TmunitNone. The action waits
 * for as long as that transaction is blocked. */
typedef struct TmunitStep {
  int Transaction, Label;
  TmunitCode Action;
  /* The action as the source spells it, for the event log. */
  const char *Text;
} TmunitStep;

typedef struct TmunitSchedule {
  const char *Name;
  const TmunitStep *Steps;
  size_t StepCount;
} TmunitSchedule;

typedef struct TmunitInvariant {
  /* As in `FILE:LINE:COLUMN`, and as in `[x != 1]`. */
  const char *Place, *Text;
  /* Returns zero if the invariant fails. */
  TmunitCode Condition;
} TmunitInvariant;

typedef struct TmunitProperties {
  /* As the file gives it; 0 if it does not. */
  uint64_t RandomSeed;
  /* In microseconds; 0 for none. */
  uint64_t Timeout;
  /* In nanoseconds. */
  uint64_t DelayUnit;
  bool ReadOnlyHint, WaitForTimeOut, EnableTrace, TraceOnly, ParseOnly;
} TmunitProperties;

typedef struct TmunitProgram {
  const char *File;
  /* Where `--stm NAME` finds NAME.so. */
  const char *AdapterFolder;
  TmunitProperties Properties;
  /* The sizes of TmunitThread's Memory and Locals. Both start as zeros, and
   * Memory starts at a page boundary. */
  size_t MemoryWords, LocalWords;
  /* These store the initial values that are not zero. The first runs once in
   * each run, and the second once for each thread of each run. */
  TmunitCode InitializeMemory, InitializeLocals;
  const TmunitVariable *Variables;
  size_t VariableCount;
  const TmunitTransaction *Transactions;
  size_t TransactionCount;
  const TmunitThreadPattern *Threads;
  size_t ThreadCount;
  const TmunitSchedule *Schedules;
  size_t ScheduleCount;
  const TmunitInvariant *Invariants;
  size_t InvariantCount;
} TmunitProgram;

/* Reads the options (without the command's name), runs the program, prints the
 * results and returns the exit status. Call it once in a process. */
int tmunitMain(const TmunitProgram *Program, int Count,
               const char *const *Arguments);
/* The lines of `--help` that describe those options. */
const char *tmunitOptionsHelp(void);
/* Whether Argument is one of those options, and takes the next argument as its
 * value. */
bool tmunitOptionTakesValue(const char *Argument);

/* Any of the back end's code may call the following. */

/* Reports a failed assertion. Place and Text are as for an invariant. */
void tmunitFail(TmunitThread *Self, const char *Place, const char *Text);
/* Prints a whole diagnostic, adding nothing, and exits with status 2. */
__attribute__((noreturn, format(printf, 1, 2))) void
tmunitError(const char *Format, ...);
void tmunitDelay(TmunitThread *Self, TmunitWord Units);
/* How many attempts of the transaction have aborted in this run, for
 * `[No-abort]`. TmunitNone stands for all transactions. */
uint64_t tmunitAbortCount(TmunitThread *Self, int Transaction);

/* Draws uniformly from Low to High, inclusive, where Low <= High. The generator
 * is SplitMix64. */
__attribute__((unused)) static inline TmunitWord
tmunitRandom(TmunitThread *Self, TmunitWord Low, TmunitWord High) {
  uint64_t Bits = Self->RandomState += 0x9e3779b97f4a7c15U;
  Bits = (Bits ^ Bits >> 30) * 0xbf58476d1ce4e5b9U;
  Bits = (Bits ^ Bits >> 27) * 0x94d049bb133111ebU;
  Bits ^= Bits >> 31;
  const uint64_t Span = (uint64_t)High - (uint64_t)Low + 1;
  if (Span)
    Bits = (uint64_t)((__uint128_t)Bits * Span >> 64);
  return (TmunitWord)((uint64_t)Low + Bits);
}

/* The following are for a transaction's body. */

/* Aborts the attempt. With Retry, a workload begins the next; under a schedule
 * the transaction ends either way. */
__attribute__((noreturn)) void tmunitAbort(TmunitThread *Self, bool Retry);

/* The slow paths of the three inline functions below. */
void tmunitObserveLabel(TmunitThread *Self, int Label);
TmunitWord tmunitObserveLoad(TmunitThread *Self, const TmunitWord *Address);
void tmunitObserveStore(TmunitThread *Self, TmunitWord *Address,
                        TmunitWord Value);

__attribute__((unused)) static inline void tmunitLabel(TmunitThread *Self,
                                                       int Label) {
  if (Self->IsObserved)
    tmunitObserveLabel(Self, Label);
}

/* Accesses that bypass the STM, which checks and actions may make too. They are
 * relaxed, because they are meant to race and promise no order. */
__attribute__((unused)) static inline TmunitWord
tmunitLoad(TmunitThread *Self, const TmunitWord *Address) {
  return Self->IsObserved ? tmunitObserveLoad(Self, Address)
                          : __atomic_load_n(Address, __ATOMIC_RELAXED);
}

__attribute__((unused)) static inline void
tmunitStore(TmunitThread *Self, TmunitWord *Address, TmunitWord Value) {
  if (Self->IsObserved)
    tmunitObserveStore(Self, Address, Value);
  else
    __atomic_store_n(Address, Value, __ATOMIC_RELAXED);
}

/* Only invariants and a schedule's actions may call the following. They read
 * through tmunitReadIn, and never through Self->Read. */

/* The Locals of the thread that runs the transaction, for `T:_v`. */
TmunitWord *tmunitLocalsOf(TmunitThread *Self, int Transaction);
/* Whether the transaction has begun, and has neither committed nor aborted. */
bool tmunitIsActive(TmunitThread *Self, int Transaction);
/* Evaluates `T:R(x)`, or a plain `R(x)` if Transaction is TmunitNone. If the
 * read would abort or block, or the transaction is not active, this function
 * does not return, and the check is not judged. */
TmunitWord tmunitReadIn(TmunitThread *Self, int Transaction,
                        const TmunitWord *Address);

#ifdef __cplusplus
}
#endif

#endif
