// Reads a replay's events. Each thread decodes its own stream. An ordered event
// is due once Header::Done, the number of ordered events that are done, has
// reached the event's rank.
#include "core/Seam.h"
#include "platform/SystemCalls.h"
#include "support/Report.h"
#include "support/System.h"
#include "tmdb/areas/ScheduleArea.h"
#include "tools/common/Peek.h"
#include "tools/record/Signals.h"
#include "tools/record/Waiting.h"

#include <stdarg.h>
#include <stdio.h>
#include <utility>

namespace tmdb::record {
namespace {

/// What other threads can see of a replayed thread, for awaitSettled.
struct alignas(CacheLineSize) ThreadStatus {
  /// One more than the value of Header::Done that the thread waits for, or 0
  /// while it runs.
  uint64_t AwaitedCount;
  /// The rank of its next event.
  uint64_t NextRank;
  /// It is in awaitSettled.
  bool IsSettling;
  const Thread *Descriptor;
  /// Only the thread itself uses these. They are here because they are too
  /// large for thread-local storage, of which a library that dlopen loads gets
  /// little.
  alignas(CacheLineSize) Event Next, Later;
};

/// A thread's place in its stream.
struct Reader {
  log::Decoder Rest;
  Event *Next;
  bool HasNext, IsClaimed;
  /// How many events the thread has finished, and the time of the latest
  /// ordered event that it claimed.
  uint64_t Number, LatestTime;
  /// The time of the call that overtook the thread before Next, or 0.
  uint64_t Overtaken;
};

} // namespace

static constexpr uint64_t Never = UINT64_MAX;

static thread_local Reader Own;

/// By thread number.
static ThreadStatus *Statuses;

template <typename Type> static const Type *arrayAt(uint64_t Offset) {
  return reinterpret_cast<const Type *>(
      reinterpret_cast<const char *>(&header()) + Offset);
}

// These three are acquire and release, so that an event's effects precede the
// next event.
template <typename Type> static Type load(const Type &Field) {
  return atomically(Field).load(Acquire);
}
template <typename Type>
static void store(Type &Field, std::type_identity_t<Type> Value) {
  atomically(Field).store(Value, Release);
}
template <typename Type> static Type add(Type &Field, int Amount) {
  return atomically(Field).add(Amount, AcquireRelease);
}

static ThreadStatus &ownStatus() {
  return Statuses[threadNumber() <= header().ThreadCount ? threadNumber() : 0];
}

/// Decodes the next event that a thread acts on, which leaves out Gap and
/// Overtaken.
static bool decode(log::Decoder &From, Event &Into,
                   uint64_t *Overtaken = nullptr) {
  do {
    if (!From.next(Into) || Into.Time > header().LastTime)
      return false;
    if (Into.Is == Kind::Overtaken && Overtaken)
      *Overtaken = std::min(Into.Fields[0], header().LastTime);
  } while (Into.Is == Kind::Gap || Into.Is == Kind::Overtaken);
  return true;
}

static bool isOptional(const Event &Each) {
  return Each.Is == Kind::Heap || Each.Is == Kind::Sleep;
}

/// An unordered event has rank 0, so it is always due.
static uint64_t rankOf(const Event &Of) {
  if (Of.How == Order::None)
    return 0;
  return log::rankOf(Of, arrayAt<uint64_t>(header().RanksOffset));
}

static void advance() {
  const log::Decoder Before = Own.Rest;
  Own.HasNext = decode(Own.Rest, *Own.Next, &Own.Overtaken);
  if (!Own.HasNext)
    Own.Rest = {Before.At, Before.At, Before.Time};
  store(ownStatus().NextRank, Own.HasNext ? rankOf(*Own.Next) : Never);
  if (HasSignal || Own.Next->Is == Kind::Signal)
    expectSignal(peek());
}

void startReading() {
  if (!Statuses)
    Statuses = static_cast<ThreadStatus *>(mapPages(
        (header().ThreadCount + size_t{1}) * sizeof(ThreadStatus), "a replay"));
  Own = {};
  Own.Next = &ownStatus().Next;
  if (threadNumber() > header().ThreadCount)
    return;
  const log::Stream &Mine =
      arrayAt<log::Stream>(header().StreamsOffset)[threadNumber() - 1];
  Own.Rest = {arrayAt<uint8_t>(Mine.Offset),
              arrayAt<uint8_t>(Mine.Offset + Mine.Size)};
  advance();
}

void stopReading() { store(ownStatus().AwaitedCount, Never); }

uint64_t latestTimeRead() { return Own.LatestTime; }

const Event *peek() { return Own.HasNext ? Own.Next : nullptr; }

const Event *peekPastOptional() {
  if (!Own.HasNext || !isOptional(*Own.Next))
    return peek();
  Event &Later = ownStatus().Later;
  for (log::Decoder Ahead = Own.Rest; decode(Ahead, Later);)
    if (!isOptional(Later))
      return &Later;
  return nullptr;
}

const Event *peekAtHeap(uint64_t Which) {
  Event Later = *Own.Next;
  bool Exists = Own.HasNext;
  for (log::Decoder Ahead = Own.Rest; Exists && Later.Is == Kind::Sleep;)
    Exists = decode(Ahead, Later);
  if (!Exists || Later.Is != Kind::Heap || Later.Fields[0] != Which)
    return nullptr;
  skipSleeps();
  return peek();
}

bool endsProcess() {
  Event Later = *Own.Next;
  for (log::Decoder Ahead = Own.Rest;
       Later.Is != Kind::EndProcess && decode(Ahead, Later);) {
  }
  return Later.Is == Kind::EndProcess;
}

[[noreturn]] static void endRun(log::Verdict Outcome) {
  header().Outcome = Outcome;
  if (header().IsForDebugger) {
    printLine("tmdb: %s", header().Explanation);
    __tmdb_schedule_stop();
  }
  sys::exit_group(1);
  __builtin_unreachable();
}

/// Only the first thread that has a reason to end the replay gets to report it.
static void sleepUnlessFirstToEnd() {
  static uint32_t Claims;
  if (add(Claims, 1) != 1)
    sleepForEver();
}

void diverge(const char *Format, ...) {
  const OwnCalls Unrecorded;
  sleepUnlessFirstToEnd();
  log::Header &Top = header();
  Top.Thread = threadNumber();
  Top.EventNumber = Own.Number;
  const int Start = snprintf(Top.Explanation, sizeof(Top.Explanation),
                             "thread %u ", Top.Thread);
  va_list Arguments;
  va_start(Arguments, Format);
  vsnprintf(Top.Explanation + Start, sizeof(Top.Explanation) - Start, Format,
            Arguments);
  va_end(Arguments);
  endRun(log::Verdict::Diverged);
}

[[noreturn]] static void stayAtEndOfStream() {
  constexpr uint64_t PauseMicroseconds = 20'000;
  store(ownStatus().AwaitedCount, Never);
  store(header().HasStreamRunOut, true);
  // Unless some event ends the process, end it once all events are done. One
  // more pause after that lets the other threads run up to where they were.
  for (bool IsOver = false;;
       IsOver =
           !header().HasEnd && load(header().Done) == header().OrderedCount) {
    kernel::nap(PauseMicroseconds);
    if (IsOver)
      break;
  }
  sleepUnlessFirstToEnd();
  snprintf(header().Explanation, sizeof(header().Explanation),
           "the recording ends here");
  endRun(log::Verdict::Exhausted);
}

static void awaitCount(uint64_t Count) {
  if (load(header().Done) >= Count)
    return;
  ThreadStatus &Mine = ownStatus();
  store(Mine.AwaitedCount, Count + 1);
  waitUntilDone(Count);
  store(Mine.AwaitedCount, 0);
}

void awaitAllEvents() { awaitCount(header().OrderedCount); }

static void claimNext() {
  if (Own.Next->How == Order::None || Own.IsClaimed)
    return;
  if (hasDescriptor() && !ownStatus().Descriptor)
    store(ownStatus().Descriptor, ownThread());
  awaitCount(rankOf(*Own.Next));
  Own.IsClaimed = true;
  Own.LatestTime = Own.Next->Time;
  // Set the clock so that, if the core now takes a ticket, it gets the recorded
  // one.
  control::setClock(Own.Next->Time - (Own.Next->How == Order::Ticket));
}

void finish() {
  if (std::exchange(Own.IsClaimed, false)) {
    control::setClock(Own.Next->Time);
    countAsDone();
  }
  ++Own.Number;
  advance();
  if (Own.Overtaken && !inTransaction())
    holdIfOvertaken();
}

void holdIfOvertaken() {
  if (const uint64_t Time = std::exchange(Own.Overtaken, 0))
    holdUntil(rankOf({.How = Order::Slot, .Time = Time}));
}

void awaitNextDue() {
  skipSleeps();
  if (Own.HasNext)
    awaitCount(rankOf(*Own.Next));
}

bool isNextDue() { return load(header().Done) >= rankOf(*Own.Next); }

void skipSleeps() {
  while (Own.HasNext && Own.Next->Is == Kind::Sleep) {
    claimNext();
    finish();
  }
}

uint64_t claimedTicket() {
  return Own.IsClaimed && Own.Next->How == Order::Ticket ? Own.Next->Time : 0;
}

void finishIfClaimed() {
  if (Own.IsClaimed)
    finish();
}

static const char *describeCall(uint64_t Which) {
  static char Text[64];
  if (Which < FirstSystemCall)
    return Which == Wait ? "waited" : "asked for some other input";
  const char *Name = treatmentOf(Which - FirstSystemCall).Name;
  snprintf(Text, sizeof(Text), "called %s", Name ? Name : "the kernel");
  return Text;
}

static const char *describe(const Event &Recorded) {
  switch (Recorded.Is) {
  case Kind::Begin:
    return "began a transaction";
  case Kind::Extend:
    return "went on in its transaction";
  case Kind::Commit:
    return "committed";
  case Kind::Abort:
    return "aborted";
  case Kind::CreateThread:
    return "created a thread";
  case Kind::EndThread:
    return "ended";
  case Kind::EndProcess:
    return Recorded.Fields[0] ? "crashed" : "exited the program";
  case Kind::Sync:
    return "locked or waited";
  case Kind::Access:
    return "made an access with a trace probe";
  case Kind::Entry:
  case Kind::Input:
    return describeCall(Recorded.Fields[0]);
  case Kind::Output:
    return "used a stream";
  default:
    return "did something unknown";
  }
}

const Event &await(Kind Is, uint64_t Which, const char *What) {
  while (Own.HasNext && Own.Next->Is != Is &&
         (isOptional(*Own.Next) || HasSignal)) {
    if (HasSignal) {
      takeSignals();
    } else {
      claimNext();
      finish();
    }
  }
  if (!Own.HasNext)
    stayAtEndOfStream();
  if (Own.Next->Is != Is || (Which && Own.Next->Fields[0] != Which))
    diverge("did this: %s; but in the recording it %s", What,
            describe(*Own.Next));
  claimNext();
  return *Own.Next;
}

const Event *passDueEvents() {
  while (Own.HasNext && isNextDue() && Own.Next->Is == Kind::Sleep) {
    claimNext();
    finish();
  }
  if (HasSignal && isNextDue())
    takeSignals(Arrival::Between);
  const Event *Next =
      Own.Next->How == Order::None ? peekPastOptional() : peek();
  return Next && load(header().Done) >= rankOf(*Next) ? Next : nullptr;
}

const Event *awaitEither(FunctionRef<bool()> IsOver) {
  for (unsigned Round = 0; !IsOver(); pausePolling(Round++)) {
    if (const Event *Next = passDueEvents()) {
      releaseHeldThreads();
      return Next;
    }
    if (!peekPastOptional() && load(header().Done) == header().OrderedCount)
      stayAtEndOfStream();
  }
  return nullptr;
}

const Thread *awaitSettled(uint32_t Number,
                           FunctionRef<bool(const Thread &)> HasMet) {
  // The wait has a limit, because the other thread may be spinning in the
  // program's own code until the caller has aborted.
  constexpr uint64_t PatienceMicroseconds = 50'000, NapMicroseconds = 20;
  if (!Number || Number > header().ThreadCount)
    return nullptr;
  const ThreadStatus &Other = Statuses[Number];
  store(ownStatus().IsSettling, true);
  const auto IsSettled = [&] {
    const Thread *Running = load(Other.Descriptor);
    const uint64_t Done = load(header().Done);
    const bool MayAccess = Running && tmdb::peek(Running->Depth) &&
                           tmdb::peek(Running->State) == Status::Active;
    // The other thread has settled if:
    // - it is in this function too, perhaps for the caller, and HasMet agrees;
    // - it is waiting for an event that is not yet due;
    // - it is outside an active attempt, and its next event is not due; or
    // - it is waiting for quiescence, which needs the caller's attempt to end.
    return (Running && load(Other.IsSettling) && HasMet(*Running)) ||
           load(Other.AwaitedCount) > Done + 1 ||
           (!MayAccess && load(Other.NextRank) > Done) ||
           (Running &&
            tmdb::peek(Running->Waiting.Kind) == WaitKind::Quiescence &&
            tmdb::peek(Running->Fast.Bound) > ownThread()->Published.own());
  };
  if (!pollBeforeSleeping(IsSettled))
    for (const uint64_t Start = microsecondsNow();
         !IsSettled() && microsecondsNow() - Start < PatienceMicroseconds;)
      kernel::nap(NapMicroseconds);
  store(ownStatus().IsSettling, false);
  return load(Other.Descriptor);
}

} // namespace tmdb::record
