// Tells the runtime where to stop, through the replay area that the debugger
// and the program have both mapped. A replay only goes forwards, so to reach a
// place in the past, the debugger starts the program again.
#include "rdm/commands/Replay.h"

#include "rdm/commands/Frames.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/SaveAndRestore.h"

using namespace llvm;
using namespace tmdb::abi::recording;

namespace tmdb {

static constexpr char OutsideHint[] =
    "only the debugger's own `watch` sees stores outside transactions";

static AttemptId stopOf(const Header &Top) {
  return {Top.Stop.Thread, Top.Stop.Transaction, Top.Stop.Retries};
}

static AttemptId idOf(const tm_db_transaction &Latest) {
  return {Latest.id.thread, Latest.id.logical, Latest.id.physical};
}

bool ReplayStops::isLive(const ReplayArea &Events) {
  const Process Current = Debugger.process();
  return Current.Live && Current.Id == Events.header().ProcessId;
}

ReplayPosition ReplayStops::position(const ReplayArea &Events) {
  ReplayPosition Now = {Events.done()};
  if (!isLive(Events) || failed(Program.connect()))
    return Now;
  const tm_db_thread Selected = Program.selectedHandle();
  for (const uint32_t Number : expectedToOptional(Program.threadNumbers())
                                   .value_or(std::vector<uint32_t>())) {
    const auto Each = expectedToOptional(Program.thread(Number));
    if (!Each || Each->Latest.state == TM_DB_NONE)
      continue;
    const tm_db_transaction &Latest = Each->Latest;
    if (Latest.running && Latest.state != TM_DB_COMMITTED)
      Now.Open.insert(idOf(Latest));
    if (Each->Handle == Selected)
      Now.Selected = idOf(Latest);
  }
  return Now;
}

/// Runs a new process to the replay area's stop.
Error ReplayStops::rerun() {
  const SaveAndRestore Meanwhile(IsGoingBack, true);
  if (Error Failure = Debugger.rerun())
    return Failure;
  if (isAtSchedulerStop(Debugger))
    return Error::success();
  return failure("the replay stopped before it got there");
}

Error ReplayStops::goBack() {
  if (Error Failure = rerun())
    return Failure;
  announce();
  return Error::success();
}

bool ReplayStops::hasPassed(const ReplayArea &Events,
                            const RecordedAttempt &Goal, bool AtAbort) {
  if (Events.header().Outcome != Verdict::Running ||
      Events.done() >= (AtAbort ? Goal.EndedBy : Goal.BegunBy))
    return true;
  if (Events.done() < Goal.Rank || failed(Program.connect()))
    return false;
  // Header::Done cannot tell which events of the current slot are done, but the
  // thread's own state can. If that is in doubt too, it is always correct to
  // start again.
  const auto Own = expectedToOptional(Program.thread(Goal.Id.Thread));
  if (!Own || Own->Latest.state == TM_DB_NONE)
    return !Own && Events.done() > Goal.Rank;
  const AttemptId Latest = idOf(Own->Latest);
  return Latest > Goal.Id || (Latest == Goal.Id &&
                              (!AtAbort || Own->Latest.state == TM_DB_ABORTED));
}

Error ReplayStops::goTo(const ReplayArea &Events, const RecordedAttempt &Goal,
                        bool AtAbort) {
  const bool IsPast = isLive(Events) && hasPassed(Events, Goal, AtAbort);
  Events.stopAt(Goal.Id, AtAbort);
  return IsPast ? goBack() : Debugger.proceed();
}

Error ReplayStops::goToPrevious(const ReplayArea &Events) {
  const std::optional<AttemptId> Goal =
      previousAttempt(Events, position(Events));
  if (!Goal)
    return failure("no transaction began before this point");
  Events.stopAt(*Goal, /*AtAbort=*/false);
  return goBack();
}

/// The committed contents of that memory, or an empty string if they cannot be
/// read.
static std::string committedBytes(Target &Program, ByteRange Range) {
  std::string Bytes(Range.size(), 0);
  if (failed(Program.connect()) ||
      tm_db_read(Program.agent(), TM_DB_LOGICAL, 0, Range.Begin, Bytes.data(),
                 Bytes.size()))
    Bytes.clear();
  return Bytes;
}

Error ReplayStops::goToLastWrite(const ReplayArea &Events,
                                 StringRef Expression) {
  const Header &Top = Events.header();
  if (Top.Version != AreaVersion)
    return failure("the runtime of this recording is too old to find a write");
  ReplayPosition Now = position(Events);
  const bool HasEnded = !isLive(Events);
  // The expression can be evaluated only in a live process, so first run to the
  // last attempt.
  if (const auto Last =
          HasEnded ? previousAttempt(Events, Now) : std::nullopt) {
    Events.stopAt(*Last, /*AtAbort=*/false);
    if (Error Failure = rerun())
      return Failure;
    selectTransactionFrame(Debugger, Debugger.process().SelectedLwp);
  }
  Expected<NamedObject> Object = Objects.evaluate(Expression);
  if (!Object)
    return Object.takeError();
  // When the command is repeated at a write that it found, search from just
  // before that attempt's commit. With lazy locking, other attempts may commit
  // between a write and its own commit.
  if (Top.StopAccess && Object->Bytes == Searched &&
      Now.Open.contains(stopOf(Top)) && isAtSchedulerStop(Debugger))
    Now.BeforeCommitOf = stopOf(Top);
  Expected<LastWrite> Write = findLastWrite(Events, Now, Object->Bytes);
  if (!Write)
    return Write.takeError();
  if (!Write->Thread)
    return failure("no transaction committed a write to `" + Expression +
                   "` before this point; " + OutsideHint);

  WriteText = describeWrite(*Write, *Object);
  if (const std::string Bytes = committedBytes(Program, Object->Bytes);
      !HasEnded && !Bytes.empty() && !stillHolds(*Write, Object->Bytes, Bytes))
    Debugger.print("`" + Expression +
                   "` has changed since its last committed " + "write; " +
                   OutsideHint + ".\n");
  Searched = Object->Bytes;
  Events.stopAt({Write->Thread, Write->Transaction, Write->Retries},
                /*AtAbort=*/false, Write->Access);
  return goBack();
}

Error ReplayStops::run(StringRef Text) {
  Expected<ReplayArea> Events = ReplayArea::ofDebugger();
  if (!Events)
    return Events.takeError();
  auto [Word, Rest] = getToken(Text);
  Rest = Rest.trim();
  if (Word == "off") {
    Events->stopAt({}, false);
    Debugger.print("The replay will run to its end.\n");
    return Error::success();
  }
  if (Word == "back" || Word == "last-write") {
    if (Events->header().Outcome == Verdict::NotStarted)
      return failure("the replay has not started, so it has no past");
    return Word == "back" ? goToPrevious(*Events)
                          : goToLastWrite(*Events, Rest);
  }
  const bool AtAbort = Word == "abort";
  Expected<RecordedAttempt> Goal =
      AtAbort ? Events->findAbort(Rest) : Events->findAttempt(Rest);
  if (!Goal)
    return Goal.takeError();
  return goTo(*Events, *Goal, AtAbort);
}

void ReplayStops::announce() {
  if (IsGoingBack || !getenv(ReplayAreaVariable) ||
      !isAtSchedulerStop(Debugger))
    return;
  const std::optional<ReplayArea> Events =
      expectedToOptional(ReplayArea::ofDebugger());
  if (!Events)
    return;
  const Header &Top = Events->header();
  const bool GoesOn = Top.Outcome == Verdict::Running;
  if (!GoesOn)
    Debugger.print("\nThe replay cannot go on; `continue` ends the run.\n");
  else if (Top.StopAccess)
    Debugger.print("\n" + WriteText);
  else
    Debugger.print("\nTransaction " + stopOf(Top).text() +
                   (Top.Stop.AtAbort ? " aborts here; see `tx why`.\n"
                                     : " begins here.\n"));
  // At the start of a retry, the stack still has the calls of the aborted
  // attempt, so select the transaction's own frame.
  (GoesOn && !Top.Stop.AtAbort && !Top.StopAccess && Top.Stop.Retries
       ? selectTransactionFrame
       : selectUserFrame)(Debugger, Debugger.process().SelectedLwp);
  Debugger.showLocation();
}

} // namespace tmdb
