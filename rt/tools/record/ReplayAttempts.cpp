// Replays the attempts of transactions. It gives each attempt its recorded
// snapshots, and ends it in the same way and at the same access as in the
// recording. Attempts never really conflict here; see Versions.h.
#include "core/Seam.h"
#include "platform/SystemCalls.h"
#include "tmdb/areas/ScheduleArea.h"
#include "tools/common/BetweenTools.h"
#include "tools/record/HeapLists.h"
#include "tools/record/LastWrite.h"
#include "tools/record/Signals.h"
#include "tools/record/Versions.h"
#include "tools/record/Waiting.h"

#include <inttypes.h>

namespace tmdb::record {
namespace {

/// This replay looks for a write; see LastWrite.h.
bool IsSearching;
/// The profiler is on, and is to be turned off at Header::ProfiledCount. It
/// does no harm if two threads both do that.
Sampled<bool> IsProfilingForNow;

bool isReplaying() { return ThreadMode == Mode::Replaying; }

template <auto Handler, typename... Types> void ifReplaying(Types... Given) {
  if (isReplaying())
    Handler(Given...);
}

[[noreturn]] void divergeIn(const Thread &T, const char *What) {
  diverge("%s, in transaction %u.%" PRIu64 ".%u of the block at %s", What,
          threadNumber(), T.Begun - 1, T.Retries,
          Place(T.Outermost.Source).Text);
}

/// Stops in the debugger, or ends a search, if this is the place that the
/// header names.
void stopIfAsked(const Thread &T, bool AtAbort, uint64_t Access = 0) {
  const auto &Stop = header().Stop;
  if (Stop.Thread != T.Number || Stop.Transaction != T.Begun - 1 ||
      Stop.Retries != T.Retries || Stop.AtAbort != AtAbort ||
      header().StopAccess != Access)
    return;
  if (!IsSearching)
    return __tmdb_schedule_stop();
  header().Search.HasReachedStop = true;
  sys::exit_group(0);
}

/// Whether a replay must force an abort with that cause. The other causes come
/// from the program itself, so they happen again anyway.
bool comesFromOutside(uint64_t Why) {
  const auto Cause = static_cast<AbortCause>(Why);
  return Cause != AbortCause::Irrevocable && Cause != AbortCause::Exclusive &&
         Cause != AbortCause::Retry && Cause != AbortCause::Cancelled;
}

void setQuiescence(uint64_t Recorded) {
  control::setQuiescence(Recorded ? latestTimeRead() - (Recorded - 1) : 0);
}

/// Waits until the winner has made the access that caused the conflict. It then
/// adds the winner to the record, and tells the profiler.
void explain(const Thread &T, AbortRecord &Conflict, uint32_t Winner) {
  if (!header().IsForDebugger && !ConflictReplayed.heardBy(T.Audience))
    return;
  Conflict.Other = awaitSettled(Winner, [&](const Thread &Other) {
    Conflict.Other = &Other;
    bool Waits = false;
    ConflictAhead(T, Conflict, Waits);
    return !Waits;
  });
  ConflictReplayed(T, Conflict);
}

[[noreturn]] void abortAsRecorded(const Thread &T, const Site *Source) {
  const uint64_t *Fields = await(Kind::Abort, 0, "aborted").Fields;
  if (Fields[log::AbortWhy] >= RetriedCauseCount ||
      Fields[log::AbortType] > uint64_t(ConflictType::WriteWrite))
    divergeIn(T, "has an abort of an unknown kind");
  AbortRecord Why = {.Cause = AbortCause(Fields[log::AbortWhy]),
                     .Type = ConflictType(Fields[log::AbortType]),
                     .Where = Fields[log::AbortWhere],
                     .Source = Source,
                     .ByValidation = Fields[log::AbortByValidation] != 0};
  if (Why.Cause == AbortCause::HardwareConflict) {
    AbortRecord Request = {.Cause = Why.Cause,
                           .Type = Fields[log::AbortRequestWrites]
                                       ? ConflictType::WriteWrite
                                       : ConflictType::ReadWrite,
                           .Where = Fields[log::AbortRequest]};
    explain(T, Request, Fields[log::AbortRequester]);
  } else if (Why.Type != ConflictType::None) {
    explain(T, Why, Fields[log::AbortOther]);
  }
  request::abort(Why);
}

/// Repeats the extensions of the snapshot, and the abort, that the recording
/// has at the attempt's current position.
void catchUp(const Thread &T, const Site *Source) {
  const uint64_t Position = OwnProgress.position(T);
  for (;;) {
    const Event *Next = peekPastOptional();
    if (!Next)
      return;
    const bool IsAbort = Next->Is == Kind::Abort &&
                         comesFromOutside(Next->Fields[log::AbortWhy]);
    if ((!IsAbort && Next->Is != Kind::Extend) || Next->Fields[0] > Position ||
        (Next->Fields[IsAbort ? log::AbortAtCommit : 1] != 0) >
            OwnProgress.IsAtCommit)
      return;
    if (Next->Fields[0] != Position)
      divergeIn(T, "made more accesses than in the recording");
    if (IsAbort)
      abortAsRecorded(T, Source);
    control::extendSnapshot(await(Kind::Extend, 0, "").Time);
    finish();
  }
}

/// The recording ended with this attempt under way. The attempt runs on, to
/// show where it was, but must not lock an ownership record that a recorded
/// attempt needs. So it waits for all events. If the record is then locked or
/// newer than its snapshot, the thread stays here: await never returns at the
/// end of a stream.
void lockAfterEnd(const Thread &T, Access Where) {
  awaitAllEvents();
  const Word Record = loadOrec(orecFor(Where));
  if (Record > T.Snapshot && Record != T.Fast.LockWord)
    await(Kind::Commit, 0, "");
}

void reachAccess(const Thread &T, Access Where, bool Locks,
                 const Site *Source) {
  ++OwnProgress.Accesses;
  if (!isReplaying() || isSerial(T))
    return;
  catchUp(T, Source);
  if (Locks && !peek())
    lockAfterEnd(T, Where);
}

/// The attempt is now certain to commit.
void reachCommit(const Thread &T) {
  // A speculative commit with no ticket has written nothing that is shared.
  if (IsSearching && (isSerial(T) || claimedTicket()))
    search::beforeCommit(T);
  stopIfAsked(T, false, log::AtCommit);
}

// A serial attempt may have deferred locks and atomics (core/CommitPoint.h).
// Its commit then has events of its own, and may still abort, which happens
// again by itself. So its Commit event is taken only in attemptEnding.
void beforeCommit(const Thread &T) {
  OwnProgress.IsAtCommit = true;
  if (!isSerial(T))
    catchUp(T, nullptr);
  const Event *Next = peekPastOptional();
  if (Next && isSerial(T))
    return;
  if (Next &&
      (Next->Is != Kind::Commit || Next->Fields[0] != OwnProgress.position(T)))
    divergeIn(T, "came to a commit at another point than in the recording");

  if (const Event &Commit = await(Kind::Commit, 0, "");
      Commit.How == Order::Ticket)
    control::skipValidation(Commit.Time);
  reachCommit(T);
}

void becomingFinal(const Thread &T, bool Commits) {
  if (Commits && isSerial(T))
    reachCommit(T);
}

void beforeRollback(const Thread &T) {
  const Event *Next = peekPastOptional();
  if (Next && (Next->Is != Kind::Abort ||
               Next->Fields[log::AbortWhy] != uint64_t(T.LastAbort.Cause)))
    divergeIn(T, "aborted or cancelled where the recording did not");
  const Event &Abort = await(Kind::Abort, 0, "");
  if (T.LastAbort.Cause == AbortCause::Cancelled && !isSerial(T))
    setQuiescence(Abort.Fields[log::AbortQuiescence]);
  stopIfAsked(T, true);
  finish();
}

void beforeAttempt(const Thread &T, RunMode How, Needs &Wanted) {
  takeSignals();
  if (!T.Retries && !OwnCalls::areUnderWay())
    prepareHeapForTransaction();
  Wanted |= EveryAccess;
  OwnProgress = {};
  const Event *Next = peekPastOptional();
  if (Next && Next->Is == Kind::Begin && Next->Fields[0] != tagOf(T))
    divergeIn(T, "began another block than in the recording");
  const Event &Begin = await(Kind::Begin, 0, "began a transaction");
  if (Begin.Fields[1] != static_cast<uint64_t>(How))
    divergeIn(T, "ran alone where the recording did not, or the reverse");
  BeginsInHardware = Begin.Fields[2];
}

void attemptStarted(const Thread &T) {
  // Relaxed: it only rises.
  if (IsProfilingForNow.sample() &&
      atomically(header().Done).load(Relaxed) >= header().ProfiledCount) {
    IsProfilingForNow = false;
    ConflictsExplained();
  }
  if (IsSearching)
    search::attemptStarted(T);
  stopIfAsked(T, false);
  finish();
}

void beforeAccess(const Thread &T, AccessKind Kind, Access Where,
                  const Site *Source) {
  reachAccess(T, Where, Kind == AccessKind::Write, Source);
  if (Kind != AccessKind::Write || !isReplaying())
    return;
  if (IsSearching)
    search::beforeWrite(Where);
  stopIfAsked(T, false, OwnProgress.Accesses);
}
void beforeLocking(const Thread &T, Word Address) {
  reachAccess(T, Address, true, nullptr);
}

void attemptEnding(const Thread &T) {
  if (T.State != Status::Aborted) {
    if (isSerial(T))
      await(Kind::Commit, 0, "committed a block that ran alone");
    else
      setQuiescence(peek()->Fields[1]);
    return finish();
  }
  constexpr auto Release = static_cast<uint64_t>(log::SyncCall::Release);
  if (const Event *Next = peekPastOptional();
      !Next || (Next->Is == Kind::Sync && Next->Fields[0] == Release))
    await(Kind::Sync, Release, "");
}

void rolledBack(const Thread &) { finishIfClaimed(); }

/// Waits for an older attempt before the core does. The core would yield, which
/// Waiting.h explains is slow in a replay.
void beforeWait(const Thread &T, const WaitRecord &Wait) {
  if (Wait.Kind != WaitKind::Quiescence || T.State == Status::Active)
    return;
  const auto IsOver = [&] { return hasReached(*Wait.Other, T.Fast.Bound); };
  if (!pollBeforeSleeping(IsOver))
    // waitOnce yields only in round 0.
    for (unsigned Round = 1; !waitOnce(Wait.Other->Sleepers, Round, IsOver);)
      ++Round;
}

} // namespace

void listenToReplay(Tool Self) {
  control::take({.SettlesConflicts = true});
  control::supply(algorithmOfVersions());
  Self.on(events::BeforeAttempt, ifReplaying<beforeAttempt>);
  Self.on(events::AttemptStarted, ifReplaying<attemptStarted>);
  Self.on(events::BeforeAccess, beforeAccess);
  Self.on(events::BeforeLocking, beforeLocking);
  Self.on(events::BeforeCommit, ifReplaying<beforeCommit>);
  Self.on(events::BecomingFinal, ifReplaying<becomingFinal>);
  Self.on(events::BeforeRollback, ifReplaying<beforeRollback>);
  Self.on(events::AttemptEnding, ifReplaying<attemptEnding>);
  Self.on(events::RolledBack, ifReplaying<rolledBack>);
  Self.on(events::TransactionEnded, [](const Thread &) { holdIfOvertaken(); });
  Self.on(events::BeforeWait, ifReplaying<beforeWait>);
  header().Landmark = addressOf(&header());
  IsProfilingForNow = header().ProfiledCount;
  // Under a debugger, Header::Search only carries a request to another replay.
  IsSearching = header().Search.Size && !header().IsForDebugger;
  if (IsSearching)
    search::start(Self);
}

} // namespace tmdb::record
