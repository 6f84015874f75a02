// Turns a transaction's begin, accesses, commit, write-back, rollback and waits
// into steps.
#include "core/Seam.h"
#include "tools/schedule/Scheduler.h"
#include "tools/schedule/StepLog.h"

namespace tmdb::schedule {

using area::Use;

/// What the attempt has touched, if there is a log. The steps that commit it or
/// roll it back touch all of that again.
static constinit thread_local Vector<area::Touch> Footprint;
static thread_local bool Wrote;

static void addToFootprint(uintptr_t Address, size_t Size, Use How) {
  if (isLogging())
    Footprint.push({Address, static_cast<uint32_t>(Size), How});
}

static void touchAgain() {
  for (const area::Touch &Each : Footprint)
    noteTouch(Each.Address, Each.Size, Each.How);
}

/// Logs whether the attempt conflicts with all others. It does if it is serial,
/// or if it does not use sticky reads, since only those let attempts on
/// different data leave each other alone.
static void noteExclusion(const Thread &T) {
  notePseudoTouch(area::Transactions, isSerial(T) || !T.ReaderBit);
}

static void beforeAttempt(const Thread &T, RunMode, Needs &Wanted) {
  Wanted |= EveryAccess;
  const Block *Source = T.Outermost.Source;
  Step Next = {.Code = addressOf(Source), .SiteId = siteIdOf(Source) + 1};
  Next.Line = Location(Source);
  Next.MayRecurInVisit = T.Retries;
  Next.Frame = T.Outermost.Resume.StackPointer;
  Next.VisitFrame = FrameInsideBlock + 1;
  reachProbedCode(Next.Frame);
  arrive(Next);
}

static void beforeAccess(const Thread &T, AccessKind Kind, Access Where,
                         const Site *Source) {
  const bool Writes = Kind == AccessKind::Write;
  const Use How = Writes ? Use::Writes : Use::Reads;
  reachProbedCode(UINTPTR_MAX);
  arrive({.Code = addressOf(Source) + Writes,
          .Touched = accessAddress(Where),
          .SiteId = siteIdOf(Source) + 2 + Writes,
          .IsAccess = true,
          .Writes = Writes,
          .Size = accessSize(Where),
          .Uses = How,
          .Line = Location(Source),
          .Frame = Source ? FrameInsideBlock : 0,
          .VisitFrame = FrameInsideBlock,
          .MayRecurInVisit = Source && Source->Kind == SiteKind::Copy});
  Wrote |= Writes;
  addToFootprint(accessAddress(Where), accessSize(Where), How);
  // Each access depends on the right to run a transaction, since another thread
  // may have asked to run alone meanwhile.
  notePseudoTouch(area::Transactions, isSerial(T));
}

static void beforeLocking(const Thread &, Word Address) {
  const uintptr_t Aligned = Address / sizeof(Word) * sizeof(Word);
  noteTouch(Aligned, sizeof(Word), Use::OperatesOn);
  addToFootprint(Aligned, sizeof(Word), Use::OperatesOn);
}

static void beforeStep(const Thread &T) {
  const uint64_t Id = siteIdOf(T.Outermost.Source) + 2;
  reachProbedCode(UINTPTR_MAX);
  arrive({.Code = Id + static_cast<uint64_t>(T.State),
          .SiteId = Id,
          .Frame = FrameInsideBlock});
  noteExclusion(T);
  touchAgain();
}

static void attemptEnding(const Thread &T) {
  noteExclusion(T);
  Footprint.release();
  if (std::exchange(Wrote, false))
    reportChange();
}

bool waitInRuntime(FunctionRef<bool()> Done, uint64_t Microseconds) {
  if (!isScheduled())
    return Done();
  const WaitRecord &Why = ownThread()->Waiting;
  const Awaited What =
      Why.Kind == WaitKind::Change ? Awaited::Retry : Awaited::Transaction;
  Step Next = operationOn(0, What);
  Next.IsPoint = false;
  // We cannot tell what the wait depends on, so it conflicts with everything.
  // The wait may also be the only sign that an attempt is becoming irrevocable.
  const auto TouchAll = [] {
    notePseudoTouch(area::AnyMemory, true);
    notePseudoTouch(area::Transactions, true);
  };
  TouchAll();
  const bool InTime =
      arrive(Next, {What, Why.Other ? Why.Other->Number.sample() : 0, false,
                    Deadline::afterMicroseconds(Microseconds).Time, &Done});
  TouchAll();
  return InTime;
}

void listenToTransactions(Tool Scheduler) {
  Scheduler.on(events::BeforeAttempt, ifScheduled<beforeAttempt>);
  Scheduler.on(events::AttemptStarted, noteExclusion);
  Scheduler.on(events::BeforeAccess, ifScheduled<beforeAccess>);
  Scheduler.on(events::BeforeLocking, ifScheduled<beforeLocking>);
  Scheduler.on(events::BeforeCommit, ifScheduled<beforeStep>);
  Scheduler.on(events::BeforeWriteBack, ifScheduled<beforeStep>);
  Scheduler.on(events::BeforeRollback, ifScheduled<beforeStep>);
  Scheduler.on(events::BeforeNestedCancel,
               [](const Thread &, const Scope &) { touchAgain(); });
  Scheduler.on(events::AttemptEnding, ifScheduled<attemptEnding>);
}

} // namespace tmdb::schedule
