/* A model of the default algorithm, which docs/internals/algorithms.md explains.
 *
 * Each thread is a state machine that runs a program from Scenarios.pml. A step
 * makes one access to shared memory, and then does the thread's own work up to
 * the next access. The comments name the C++ functions that the steps follow.
 *
 * The environment chooses the SCENARIO, and perhaps a FAULT to plant, so that
 * one compilation of the verifier serves them all. */

#define MostThreads 4
#define Words 4

/* A record has a mark for each slot, and these bits. A locked one names its
 * owner. The last writer's name is left out: it can only make a replacement
 * fail, which the thread then repeats. */
#define SlotMarks 15
#define SlotlessReaders 16
#define Unsettled 32
#define Locked 128

#define PastChecking 253
#define Idle 254
#define Parked 255
#define Nobody 255

#define bit(Index) (1 << (Index))
#define lowest(Set) \
  ((Set) & 15 -> lowestOfFour(Set) : 4 + lowestOfFour((Set) >> 4))
#define lowestOfFour(Set) \
  ((Set) & 1 -> 0 : ((Set) & 2 -> 1 : ((Set) & 4 -> 2 : 3)))

#include "Scenarios.pml"

byte Memory[Words], Orec[Words];
byte OwnClock[MostThreads], Published[MostThreads], ReaderBit[MostThreads];
byte SlotHolders[MostThreads], UsedBefore;
/* The list, as a set. */
byte ActiveThreads;
bool ActiveMutex, SerialLock;

/* Only for the checks: the words that no attempt may touch, and the threads
 * whose programs have ended. */
byte Private, Finished;
bool HasSwept;

mtype:Step = {
  Fetch, Ended, Join, UsePlainly,
  LoadClock, PublishFirst, FindSlot, TakeSlot, Link, CheckSerial, StandBack,
  AwaitSerial, LockSerial, AwaitIdle, AccessAlone, UnlockSerial,
  InlineLoad, InlineCheck, RunLoad, RunCheck,
  ReadLook, Mark, ReadLoad, ReadCheck, Return,
  AwaitLook, AwaitDecide, Contend, Outwait,
  LockLook, LockIsTold, Lock, LogOldValue, AccessOwn,
  IsTold, ExtendClock, Validate, ValidateRecord, ValidateClock, Answer,
  Walk, FindOther, TellLook, Tell, LoadTime, AwaitOther, LookForDebt,
  CommitTell, CommitIsTold, Validated, Committed, PassChecking, Release, Unlock,
  Leave, BecomeIdle, Abort, Undo, Abandoned
};

/* Why a thread walks over others. */
mtype:Purpose = { ToCommit, ToAbandon, Briefly, ForAnswers, ToRunAlone };

#define LockWord (Locked | Me)
#define MyBit ReaderBit[Me]
#define HasSlot (MyBit != SlotlessReaders)
#define isMarked(R) (((R) & (Locked | MyBit)) == MyBit || (R) == LockWord)
#define isTold (OwnClock[Me] != Snapshot)
#define foreignMarks (Displaced & ~(MyBit & SlotMarks))
#define MayStopWaiting (Orec[Index] != Record || isTold)

#define Op Ops[Me * Longest + Pc]
#define Word Operands[Me * Longest + Pc]
#define Constant Constants[Me * Longest + Pc]
#define Index RecordOf[Word]

/* The verifier prints these names when a check fails. */
hidden byte TouchesPrivateData, SeesForbiddenState;

inline touch(Which) {
  TouchesPrivateData = Private & bit(Which);
  assert(!TouchesPrivateData)
}

inline advance() { Pc++; Record = 0; Value = 0; At = Fetch }

inline catchUp(Next) { Then = Next; At = IsTold }

/* forEachDisplaced. The low half of Left has slots, and the high half has the
 * threads to look for on the list. */
inline walk(Purpose, Whom) {
  Why = Purpose;
  Marks = Whom;
  Left = (Marks & SlotMarks) |
         (Marks & (SlotlessReaders | Unsettled)
          -> (bit(Threads) - 1 - bit(Me)) << 4 : 0);
  At = Walk
}

inline tell(Purpose) {
  walk(Purpose, (Fault == SkipTelling ||
                 (Fault == SkipTellingOnAbort && Purpose == ToAbandon)
                 -> 0 : Displaced & ~Unsettled));
  Displaced = Displaced & Unsettled
}

inline awaitEach(Purpose) {
  walk(Purpose, (Displaced & Unsettled -> Unsettled : Displaced))
}

inline awaitAnswers() {
  if
  :: Fault == SkipWaiting -> Displaced = 0
  :: else
  fi;
  awaitEach(ForAnswers)
}

inline endAttempt() {
  Reads = 0; Snapshot = 0; IsSerial = false; InBlock = false
}

inline forgetSeen() { Seen[0] = 0; Seen[1] = 0; Seen[2] = 0; Seen[3] = 0 }

inline forgetOldValues() {
  Undone = 0; Old[0] = 0; Old[1] = 0; Old[2] = 0; Old[3] = 0
}

inline logOldValue() {
  touch(Word);
  if
  :: !(Undone & bit(Word)) ->
     Undone = Undone | bit(Word);
     Old[Word] = Memory[Word]
  :: else
  fi
}

inline accessOwn() {
  if
  :: Op == Write -> logOldValue(); Memory[Word] = Constant
  :: Op == Increment -> logOldValue(); Memory[Word] = Seen[Word] + 1
  :: else -> touch(Word); Seen[Word] = Memory[Word]; Reads = Reads | bit(Index)
  fi;
  advance()
}

/* Starts the program's next instruction. */
inline fetch() {
  if
  :: Op == Stop ->
     forgetSeen(); Finished = Finished | bit(Me); Pc = 0; Start = 0; At = Ended
  :: Op == Begin || Op == BeginSerial ->
     Start = Pc;
     InBlock = true;
     forgetSeen();
     At = (Op == BeginSerial || Retries == Attempts -> LockSerial : LoadClock)
  :: Op == When || Op == Unless ->
     if
     :: (Seen[Word] == Constant) == (Op == When) -> Pc++
     :: else ->
        do
        :: Op == Stop || (InBlock && (Op == Commit || Op == Cancel)) -> break
        :: else -> Pc++
        od
     fi
  :: Op == Forbid ->
     SeesForbiddenState = true; assert(!SeesForbiddenState); Pc++
  :: Op == AwaitOthers || Op == AwaitValue || Op == AwaitSweep -> At = Join
  :: Op == AbortOnce ->
     if
     :: Retries -> Pc++
     :: else -> At = Abort
     fi
  :: Op == Own || Op == Share || Op == Load -> At = UsePlainly
  :: Op == Cancel -> At = Abort
  :: Op == Commit ->
     forgetOldValues();
     At = (IsSerial -> UnlockSerial : Leave)
  :: Op == ReadRun ->
     if
     :: IsSerial || !HasSlot -> Pc++
     :: else -> At = RunLoad
     fi
  :: else ->
     if
     :: IsSerial -> At = AccessAlone
     :: !IsSerial && Op == Read -> At = InlineLoad
     :: !IsSerial && Op == ReadOutOfLine -> At = ReadLook
     /* Only the thread itself can change the outcome of the inline test. */
     :: else -> At = (Locks & bit(Index) -> AccessOwn : LockLook)
     fi
  fi
}

inline endWalk() {
  if
  :: Why == ToCommit ->
     At = (Fault == TellAfterValidating -> Committed : CommitIsTold)
  :: Why == ToAbandon ->
     Record = (Displaced -> Unsettled : 0);
     Displaced = (Fault == ForgetWaitOnAbort -> 0 : Value);
     Then = Abandoned;
     At = Release
  :: Why == ToRunAlone -> IsSerial = true; advance()
  :: else ->
     if
     :: Inherits -> Inherits = false; walk(Why, Unsettled)
     :: !Inherits && Why == Briefly -> Displaced = 0; At = Release
     :: else ->
        Displaced = 0;
        if
        :: IsPastChecking -> At = BecomeIdle
        :: else -> advance()
        fi
     fi
  fi
}

/* Whatever needs no shared memory. */
inline goOn() {
  do
  :: At == Fetch ->
     if
     :: Op == Commit && Locks ->
        /* Sticky::commit */
        Record = Displaced & MyBit;
        Displaced = foreignMarks;
        At = (Fault == TellAfterValidating -> CommitIsTold : CommitTell)
     :: else -> fetch()
     fi
  :: At == CommitTell -> tell(ToCommit)
  :: At == Validated ->
     At = (Fault == TellAfterValidating -> CommitTell : Committed)
  :: At == Committed ->
     forgetOldValues();
     Reads = 0;
     Then = Leave;
     At = (Displaced -> PassChecking : Release)
  :: At == Release ->
     if
     :: Locks -> At = Unlock
     :: else -> Record = 0; Value = 0; At = Then; Then = 0
     fi
  :: At == Return -> Seen[Word] = Value; advance()
  :: At == AwaitDecide ->
     At = (Record & Locked -> Contend
           : (Op == Read || Op == ReadOutOfLine -> Mark : Lock))
  :: At == Validate ->
     At = (Left -> ValidateRecord
           : (!HasSlot && Reads -> ValidateClock
              : (Op == Commit -> Validated : Answer)))
  :: At == Walk ->
     Other = 0; Time = 0;
     if
     :: Left -> At = FindOther
     :: else -> Marks = 0; endWalk(); Why = (At == Walk -> Why : 0)
     fi
  :: At == Abort ->
     /* abortAttempt and Sticky::abandon */
     Left = 0; Time = 0; Then = 0; Record = 0; Reads = 0;
     if
     :: Undone -> At = Undo
     :: !Undone && IsSerial -> At = UnlockSerial
     :: else ->
        Value = Displaced & Unsettled;
        Displaced = foreignMarks;
        tell(ToAbandon)
     fi
  :: else -> break
  od;
  skip
}

inline beginSteps() {
  if
  /* snapshot::tryBegin */
  :: At == LoadClock -> Snapshot = OwnClock[Me]; At = PublishFirst
  :: At == PublishFirst ->
     At = (Published[Me] == Parked -> FindSlot : CheckSerial);
     Published[Me] = Snapshot
  /* unpark and takeSlot */
  :: At == FindSlot ->
     ActiveMutex = true;
     do
     :: Other < Slots && SlotHolders[Other] != Nobody -> Other++
     :: else -> break
     od;
     MyBit = (Other < Slots -> bit(Other) : SlotlessReaders);
     if
     :: (UsedBefore & MyBit) && Fault != SkipWaitOfSlot ->
        Displaced = Displaced | Unsettled
     :: else
     fi;
     UsedBefore = UsedBefore | (MyBit & SlotMarks);
     At = (HasSlot -> TakeSlot : Link)
  :: At == TakeSlot -> SlotHolders[Other] = Me; At = Link
  :: At == Link ->
     ActiveThreads = ActiveThreads | bit(Me);
     ActiveMutex = false;
     Other = 0;
     At = LoadClock
  /* tryToSpeculate and speculateAfterSerial */
  :: At == CheckSerial ->
     if
     :: SerialLock -> At = StandBack
     :: else -> advance()
     fi
  :: At == StandBack -> Published[Me] = Idle; Snapshot = 0; At = AwaitSerial
  :: At == AwaitSerial -> At = LoadClock
  /* lockOutOthers, the barriers of a serial transaction, and leaveSerial */
  :: At == LockSerial ->
     SerialLock = true;
     walk(ToRunAlone, (Fault == SkipQuiescence -> 0 : Unsettled))
  :: At == AwaitIdle -> At = Walk
  :: At == AccessAlone -> accessOwn()
  :: At == UnlockSerial ->
     SerialLock = false; endAttempt(); Retries = 0; advance()
  :: else -> accessSteps()
  fi
}

inline accessSteps() {
  if
  /* The inline read */
  :: At == InlineLoad -> touch(Word); Value = Memory[Word]; At = InlineCheck
  :: At == InlineCheck ->
     if
     :: Orec[Index] == LockWord || (HasSlot && isMarked(Orec[Index])) ||
        Fault == SkipCheckOfRecord ->
        Reads = Reads | bit(Index);
        At = Return
     :: else -> Value = 0; At = ReadLook
     fi
  /* tryReadRun, of two words. If it fails, the next two instructions are
   * readPieces. */
  :: At == RunLoad ->
     touch(Word + Other);
     Seen[Word + Other] = Memory[Word + Other];
     At = (Other -> RunCheck : RunLoad);
     Other = 1 - Other
  :: At == RunCheck ->
     if
     :: (Orec[RecordOf[Word + Other]] & (Locked | MyBit)) != MyBit ->
        Other = 0; Seen[Word] = 0; Seen[Word + 1] = 0; advance()
     :: else ->
        if
        :: Other ->
           Reads = Reads | bit(Index) | bit(RecordOf[Word + 1]);
           Pc = Pc + 2;
           advance()
        :: else
        fi;
        Other = 1 - Other
     fi
  /* Sticky::read */
  :: At == ReadLook -> At = (isMarked(Orec[Index]) -> ReadLoad : AwaitLook)
  :: At == Mark ->
     if
     :: Orec[Index] == Record ->
        Orec[Index] = Record | MyBit;
        Displaced = Displaced |
                    (Fault == SkipInheritedWait -> 0 : Record & Unsettled);
        At = ReadLoad
     :: else -> At = ReadLook
     fi;
     Record = 0
  :: At == ReadLoad -> touch(Word); Value = Memory[Word]; At = ReadCheck
  :: At == ReadCheck ->
     if
     :: isMarked(Orec[Index]) ->
        Displaced = Displaced | (HasSlot || Fault == SkipInheritedWait
                                 -> 0 : Orec[Index] & Unsettled);
        Reads = Reads | bit(Index);
        catchUp(Return)
     :: else -> Value = 0; At = ReadLook
     fi
  /* sticky::awaitRecord */
  :: At == AwaitLook ->
     Record = Orec[Index];
     if
     :: Fault == MarkFirst -> At = AwaitDecide
     :: else -> catchUp(AwaitDecide)
     fi
  :: At == Outwait -> Record = 0; At = AwaitLook
  /* Sticky::lockAndLog, and the access that follows it */
  :: At == LockLook ->
     Record = Orec[Index];
     if
     :: Record & Locked -> Record = 0; At = AwaitLook
     :: else -> At = LockIsTold
     fi
  :: At == LockIsTold ->
     if
     :: isTold -> Record = 0; At = AwaitLook
     :: else -> At = Lock
     fi
  :: At == Lock ->
     if
     :: Orec[Index] == Record ->
        Orec[Index] = LockWord;
        Locks = Locks | bit(Index);
        Displaced = Displaced | Record;
        At = LogOldValue
     :: else -> At = LockLook
     fi;
     Record = 0
  :: At == LogOldValue ->
     logOldValue();
     if
     :: Fault == SkipCatchUpAfterLock -> At = AccessOwn
     :: else -> catchUp(AccessOwn)
     fi
  :: At == AccessOwn -> accessOwn()
  /* sticky::catchUp, snapshot::extend and findChangedRead */
  :: At == IsTold ->
     if
     :: isTold -> At = ExtendClock
     :: else -> At = Then; Then = 0
     fi
  :: At == ExtendClock -> Time = OwnClock[Me]; Left = Reads; At = Validate
  :: At == ValidateRecord ->
     At = (isMarked(Orec[lowest(Left)]) -> Validate : Abort);
     Left = Left & (Left - 1)
  :: At == ValidateClock ->
     At = (isTold -> Abort : (Op == Commit -> Validated : Answer))
  :: At == Answer ->
     Snapshot = Time; Published[Me] = Time; Time = 0; At = Then; Then = 0
  :: else -> endSteps()
  fi
}

inline endSteps() {
  if
  /* forEachDisplaced and forEachActiveThread */
  :: At == FindOther ->
     Other = lowest(Left);
     Left = Left & (Left - 1);
     if
     :: Other < 4 -> Time = bit(Other); Other = SlotHolders[Other]
     :: else ->
        Other = Other - 4;
        Time = SlotlessReaders;
        Other = ((ActiveThreads & bit(Other)) &&
                 ((Marks & Unsettled) || ReaderBit[Other] == SlotlessReaders)
                 -> Other : Nobody)
     fi;
     At = (Other == Nobody -> Walk
           : (Why == ToCommit || Why == ToAbandon -> TellLook
              : (Why == ToRunAlone -> AwaitIdle : LoadTime)))
  /* sticky::tell. Time holds the mark for which the other is visited. */
  :: At == TellLook ->
     At = (Published[Other] >=
           (Fault == SkipWaitOfReader -> PastChecking : Idle) -> Walk : Tell)
  :: At == Tell -> OwnClock[Other]++; Displaced = Displaced | Time; At = Walk
  /* The rest of Sticky::commit */
  :: At == CommitIsTold ->
     if
     :: isTold && Fault != SkipValidation -> Left = Reads; At = Validate
     :: else -> At = Validated
     fi
  :: At == Unlock ->
     Orec[lowest(Locks)] = Record; Locks = Locks & (Locks - 1); At = Release
  /* sticky::awaitBriefly and sticky::awaitAnswers */
  :: At == PassChecking ->
     Published[Me] =
         (Fault == WaitWithoutAnswering -> Published[Me] : PastChecking);
     awaitEach(Briefly)
  :: At == LoadTime -> Time = OwnClock[Other]; At = AwaitOther
  :: At == AwaitOther ->
     Time = 0;
     At = ((Marks & Unsettled) || Fault == SkipWaitOfReader
           -> Walk : LookForDebt)
  :: At == LookForDebt ->
     Inherits = Inherits || Published[Other] == PastChecking; At = Walk
  /* leaveSpeculation */
  :: At == Leave ->
     IsPastChecking = Displaced && Fault != SkipWaitOfReader;
     Published[Me] =
         (!IsPastChecking -> Idle
          : (Fault == WaitWithoutAnswering -> Published[Me] : PastChecking));
     endAttempt();
     Retries = 0;
     awaitAnswers()
  :: At == BecomeIdle -> Published[Me] = Idle; IsPastChecking = false; advance()
  /* rollBack, the end of abortAttempt, and cancelScope or restart */
  :: At == Undo ->
     Other = lowest(Undone);
     touch(Other);
     Memory[Other] = Old[Other];
     Old[Other] = 0;
     Other = 0;
     Undone = Undone & (Undone - 1);
     At = Abort
  :: At == Abandoned ->
     Published[Me] = Idle;
     endAttempt();
     if
     :: Op == Cancel -> Retries = 0; awaitAnswers()
     :: Op != Cancel && StopsOnAbort ->
        Displaced = 0; Pc = Longest - 1; At = Fetch
     :: else -> Retries++; Pc = Start; At = Fetch
     fi
  /* Outside blocks */
  :: At == Join -> advance()
  :: At == UsePlainly ->
     if
     :: Op == Own -> Private = Private | bit(Word)
     :: Op == Share -> Memory[Word] = Constant; Private = Private & ~bit(Word)
     :: Op == Load -> Seen[Word] = Memory[Word]
     fi;
     advance()
  fi
}

#define CanStep \
  (At != Ended && At != Contend && \
   (At != AwaitOther || Published[Other] >= Time) && \
   (At != AwaitIdle || Published[Other] >= Idle) && \
   (At != Outwait || MayStopWaiting) && \
   (At != FindSlot || !ActiveMutex) && \
   ((At != AwaitSerial && At != LockSerial) || !SerialLock) && \
   (At != Join || \
    (Op == AwaitOthers -> (Finished | bit(Me)) == bit(Threads) - 1 \
     : (Op == AwaitValue -> Memory[Word] != 0 \
        : HasSwept || Finished == bit(Threads) - 1 - bit(Me)))))

proctype Thread(byte Me) {
  mtype:Step At = (Ops[Me * Longest] == Begin -> LoadClock : Fetch), Then;
  mtype:Purpose Why;
  /* The program's place and registers. */
  byte Pc, Start, Retries, Seen[Words];
  bool InBlock = At == LoadClock, IsSerial, IsPastChecking, Inherits;
  /* The logs are sets: of records read, records locked and words to undo. */
  byte Snapshot, Displaced, Reads, Locks, Undone, Old[Words];
  /* Each is cleared after use, so that equal states look equal. */
  byte Record, Value, Time, Marks, Left, Other;

  do
  :: d_step {
       CanStep ->
       if
       :: At == Fetch
       :: else -> beginSteps()
       fi;
       goOn()
     }
  /* contend: only an attempt that has no locks waits without limit. */
  :: d_step {
       At == Contend && (!Locks || MayStopWaiting) -> At = Outwait
     }
  /* It may also give way, and awaitBriefly may run out of patience. */
  :: d_step {
       At == Contend ||
       (At == AwaitOther && Why == Briefly && Published[Other] < Time) ->
       if
       :: At == Contend -> At = Abort
       :: else ->
          Record = Record | (Fault == SkipUnsettled -> 0 : Unsettled);
          Why = 0; Marks = 0; Left = 0; Other = 0; Time = 0; Inherits = false;
          At = Release
       fi;
       goOn()
     }
  :: At == Ended -> break
  od
}

/* parkIf, which may come at any time. */
proctype Sweeper(byte Whom) {
end:
  d_step {
    !ActiveMutex && Published[Whom] == Idle &&
    (!SweepsOnceMarked || (Orec[X] & ReaderBit[Whom])) ->
    ActiveMutex = true;
    Published[Whom] = Parked
  };
  ActiveThreads = ActiveThreads & ~bit(Whom);
  d_step {
    if
    :: ReaderBit[Whom] & SlotMarks ->
       SlotHolders[lowestOfFour(ReaderBit[Whom])] = Nobody
    :: else
    fi;
    ActiveMutex = false;
    HasSwept = true
  }
}

init {
  byte I, Choices;
  atomic {
    chooseFault();
    chooseScenario();
    for (I : 0 .. MostThreads - 1) {
      SlotHolders[I] = Nobody;
      Published[I] = Parked;
      if
      :: I < Threads && I != Latecomer ->
         Published[I] = Idle;
         ActiveThreads = ActiveThreads | bit(I);
         ReaderBit[I] = (I < Slots -> bit(I) : SlotlessReaders);
         SlotHolders[I] = (I < Slots -> I : Nobody);
         UsedBefore = UsedBefore | (ReaderBit[I] & SlotMarks)
      :: else
      fi
    };
    /* Earlier transactions may have left any marks. */
    for (I : 0 .. Words - 1) {
      Choices = PossibleMarks[I];
      do
      :: Choices ->
         if
         :: Orec[I] = Orec[I] | bit(lowest(Choices))
         :: skip
         fi;
         Choices = Choices & (Choices - 1)
      :: else -> break
      od
    };
    for (I : 0 .. Threads - 1) { run Thread(I) };
    if
    :: Swept != Nobody -> run Sweeper(Swept)
    :: else
    fi
  }
}
