/* The programs that the threads of Sticky.pml run, and the faults to plant.
 * What is hidden here is constant once the threads have started. */

c_decl {
  \#include <stdlib.h>
  \#include <string.h>
  static int isSet(const char *Name, const char *Value) {
    return !strcmp(getenv(Name) ? getenv(Name) : "", Value);
  }
}

mtype:Faults = {
  NoFault, SkipTelling, SkipTellingOnAbort, TellAfterValidating, SkipValidation,
  MarkFirst, SkipCatchUpAfterLock, SkipUnsettled, SkipInheritedWait,
  ForgetWaitOnAbort, SkipWaitOfSlot, SkipWaitOfReader, SkipWaiting,
  WaitWithoutAnswering, SkipCheckOfRecord, SkipQuiescence
};
hidden byte Fault;

/* Without the parentheses, Spin takes a call for a side effect. */
#define fault(Name) :: c_expr { (isSet)("FAULT", #Name) } -> Fault = Name

inline chooseFault() {
  if
  :: c_expr { (isSet)("FAULT", "") } -> Fault = NoFault
  fault(SkipTelling)
  fault(SkipTellingOnAbort)
  fault(TellAfterValidating)
  fault(SkipValidation)
  fault(MarkFirst)
  fault(SkipCatchUpAfterLock)
  fault(SkipUnsettled)
  fault(SkipInheritedWait)
  fault(ForgetWaitOnAbort)
  fault(SkipWaitOfSlot)
  fault(SkipWaitOfReader)
  fault(SkipWaiting)
  fault(WaitWithoutAnswering)
  fault(SkipCheckOfRecord)
  fault(SkipQuiescence)
  fi
}

mtype:Instruction = {
  Begin, BeginSerial, Commit, Cancel, Read, ReadOutOfLine, ReadRun,
  ReadForWrite, Write, Increment, When, Unless, Forbid, Own, Share, Load,
  AbortOnce, AwaitOthers, AwaitValue, AwaitSweep
};
#define Stop 0
#define Longest 24
hidden byte Ops[MostThreads * Longest], Operands[MostThreads * Longest];
hidden byte Constants[MostThreads * Longest], Emitted;

hidden byte Threads, Slots, RecordOf[Words], PossibleMarks[Words];
/* A block runs serially after this many aborts, unless its thread stops. */
hidden byte Attempts, StopsOnAbort;
/* A thread that starts parked, and one that may be parked at any time. */
hidden byte Latecomer, Swept;
/* Or only once it has marked X. */
hidden byte SweepsOnceMarked;

inline emit(What, Which, Number) {
  Ops[Emitted] = What; Operands[Emitted] = Which; Constants[Emitted] = Number;
  Emitted++
}

/* All words start as 0. */
#define X 0
#define Y 1
#define Z 2
#define Data 3

#define thread Emitted = Threads * Longest; Threads++
#define begin emit(Begin, 0, 0)
#define beginSerial emit(BeginSerial, 0, 0)
#define commit emit(Commit, 0, 0)
#define cancel emit(Cancel, 0, 0)
#define read(W) emit(Read, W, 0)
#define readOutOfLine(W) emit(ReadOutOfLine, W, 0)
#define readRun(W) emit(ReadRun, W, 0); readOutOfLine(W); readOutOfLine(W + 1)
#define readForWrite(W) emit(ReadForWrite, W, 0)
#define write(W, V) emit(Write, W, V)
/* Writes one more than the thread has read. */
#define increment(W) emit(Increment, W, 0)
/* Unless the thread has read this value, skips to the end of the block or, if
 * it is in none, of the program. */
#define when(W, V) emit(When, W, V)
#define unless(W, V) emit(Unless, W, V)
/* It is an error to get here, even for an attempt that would abort. */
#define forbid emit(Forbid, 0, 0)
/* From here on, it is an error for any attempt to load, store or undo W. */
#define own(W) emit(Own, W, 0)
/* A plain store, which ends that. */
#define share(W, V) emit(Share, W, V)
#define load(W) emit(Load, W, 0)
#define abortOnce emit(AbortOnce, 0, 0)
#define awaitOthers emit(AwaitOthers, 0, 0)
/* These two hold a thread back, to keep a search of four threads small. */
#define awaitValue(W) emit(AwaitValue, W, 0)
#define awaitSweep emit(AwaitSweep, 0, 0)

#define writeBoth begin; write(X, 1); write(Y, 1); commit
#define forbidPair(A, B) when(X, A); when(Y, B); forbid
/* Data is shared while X is 0. */
#define useData begin; read(X); when(X, 0); write(Data, 1); commit
#define readData begin; read(X); when(X, 0); read(Data); commit
#define unlink begin; write(X, 1); commit

#define scenario(Name) :: c_expr { (isSet)("SCENARIO", #Name) } -> d_step

inline chooseProgram() {
  if
  scenario(Opacity) {
    thread; writeBoth;
    thread; begin; read(X); read(Y); forbidPair(0, 1); commit;
            begin; read(Y); readOutOfLine(X); forbidPair(0, 1); commit
  }
  scenario(Reread) {
    thread; unlink;
    thread; begin; read(X); when(X, 0); read(X); when(X, 1); forbid; commit
  }
  scenario(ReadThenLock) {
    thread; writeBoth;
    thread; begin; read(X); readForWrite(Y); forbidPair(0, 1); commit
  }
  scenario(Run) {
    thread; writeBoth;
    thread; begin; readRun(X); forbidPair(0, 1); commit;
            begin; readRun(X); forbidPair(1, 0); commit
  }
  /* Y is read under the lock that was taken for Z. */
  scenario(SharedRecord) {
    RecordOf[Z] = Y;
    thread; writeBoth;
    thread; begin; read(X); write(Z, 1); read(Y); forbidPair(0, 1); commit;
            begin; read(Y); write(Z, 2); read(X); forbidPair(1, 0); commit
  }
  scenario(DirtyRead) {
    thread; begin; write(X, 1); write(X, 2); cancel;
    thread; begin; read(X); when(X, 1); forbid; commit;
            begin; read(X); when(X, 2); forbid; commit
  }
  scenario(WriteSkew) {
    thread; begin; read(X); when(X, 0); write(Y, 1); commit;
    thread; begin; read(Y); when(Y, 0); write(X, 1); commit;
            awaitOthers; load(X); load(Y); forbidPair(1, 1)
  }
  scenario(LostUpdate) {
    thread; begin; read(X); increment(X); commit;
            begin; readForWrite(X); increment(X); commit;
    thread; begin; read(X); increment(X); commit;
            awaitOthers; load(X); unless(X, 3); forbid
  }
  scenario(Privatization) {
    thread; useData;
    thread; unlink; own(Data)
  }
  /* The first block does not publish, since it cancels. */
  scenario(Publication) {
    Private = bit(Data);
    thread; begin; write(X, 1); cancel; share(Data, 1); unlink;
    thread; begin; read(X); when(X, 1); read(Data); when(Data, 0); forbid;
            commit
  }
  scenario(Serial) {
    thread; beginSerial; write(X, 1); write(Y, 1); commit; own(Data);
    thread; begin; read(X); read(Y); forbidPair(0, 1); commit; useData
  }
  /* The second writer overwrites what the first only read, so it is the later
   * of the two. The reader must not see it without the first. It notes what it
   * saw by a plain store, which outlasts an abort. */
  scenario(ThreeWayOpacity) {
    thread; begin; read(X); read(Y); when(X, 0); when(Y, 1); share(Z, 1);
            commit;
    thread; begin; read(Y); when(Y, 0); write(X, 1); commit;
    thread; begin; write(Y, 1); commit;
            awaitOthers; load(X); load(Z); when(X, 1); when(Z, 1); forbid
  }
  scenario(ProxyByReader) {
    thread; useData;
    thread; unlink;
    thread; begin; read(X); commit; when(X, 1); own(Data)
  }
  scenario(ProxyByCancel) {
    thread; readData;
    thread; unlink;
    thread; begin; read(X); cancel; when(X, 1); own(Data)
  }
  /* The proxy aborts after marking X, and then reads it inline. */
  scenario(ProxyAfterAbort) {
    Attempts = 2;
    thread; readData;
    thread; unlink;
    thread; begin; read(X); abortOnce; commit; when(X, 1); own(Data)
  }
  scenario(ProxyByWriter) {
    thread; readData;
    thread; unlink;
    thread; begin; readForWrite(X); when(X, 1); write(X, 2); commit;
            when(X, 1); own(Data)
  }
  scenario(ChainOfWriters) {
    thread; readData;
    thread; unlink;
    thread; awaitValue(X); begin; read(X); when(X, 1); write(Y, 1); commit;
    thread; awaitValue(X); begin; read(Y); commit; when(Y, 1); own(Data)
  }
  scenario(WipedByAbort) {
    thread; useData;
    thread; begin; write(X, 2); cancel;
    thread; unlink; own(Data)
  }
  /* The last thread forbids further unlinking by setting Y, and may then look
   * at X outside blocks. Its block meets no record that the unlinker wrote. */
  scenario(ProxyByOverwriting) {
    thread; readData;
    thread; begin; read(Y); when(Y, 0); write(X, 1); commit;
    thread; begin; write(Y, 1); commit; load(X); when(X, 1); own(Data)
  }
  scenario(ProxyBySerial) {
    thread; useData;
    thread; unlink;
    thread; beginSerial; read(X); commit; when(X, 1); own(Data)
  }
  /* The reader may lose its slot to the writer, and come back without one. */
  scenario(SlotPasses) {
    Slots = 1; Swept = 0; Latecomer = 1;
    thread; begin; read(X); read(Y); forbidPair(0, 1); commit; useData;
    thread; begin; read(X); write(X, 1); write(Y, 1); commit; own(Data)
  }
  /* The last thread may inherit a mark whose thread has yet to wait. */
  scenario(ProxyBySlot) {
    Slots = 3; Swept = 2; SweepsOnceMarked = true; Latecomer = 3;
    thread; readData;
    thread; unlink;
    thread; awaitValue(X); begin; read(X); cancel;
    thread; awaitSweep; begin; read(X); commit; when(X, 1); own(Data)
  }
  fi
}

/* Each thread may have left its mark on the records that it reads. With
 * AllowsAny, each record in use may have any marks, and be Unsettled. */
inline chooseMarks(AllowsAny) {
  for (I : 0 .. Threads * Longest - 1) {
    Choices = (I / Longest < Slots -> bit(I / Longest) : SlotlessReaders);
    if
    :: (AllowsAny) && (Ops[I] == Read || Ops[I] == ReadOutOfLine ||
                   Ops[I] == ReadForWrite || Ops[I] == Write) ->
       Choices = Choices | Unsettled |
                 (Slots < Threads -> bit(Slots) - 1 | SlotlessReaders
                  : bit(Threads) - 1)
    :: !(AllowsAny) && (Ops[I] == Read || Ops[I] == ReadOutOfLine)
    :: else -> Choices = 0
    fi;
    PossibleMarks[RecordOf[Operands[I]]] =
        PossibleMarks[RecordOf[Operands[I]]] | Choices
  }
}

/* SLOTS takes slots away. LARGE=1 allows any marks with three threads too. */
hidden byte IsLarge;
inline chooseScenario() {
  Slots = MostThreads; Latecomer = Nobody; Swept = Nobody;
  for (I : 0 .. Words - 1) { RecordOf[I] = I };
  chooseProgram();
  c_code {
    if (getenv("SLOTS"))
      Slots = atoi(getenv("SLOTS"));
    IsLarge = isSet("LARGE", "1");
  };
  Attempts = (Attempts -> Attempts : (Threads == 2 -> 2 : 1));
  StopsOnAbort = Threads == 4;
  if
  :: Threads < 4 -> chooseMarks(IsLarge || (Threads == 2 && Swept == Nobody))
  :: else
  fi
}
