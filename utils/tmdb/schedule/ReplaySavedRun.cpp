// Repeats a run that `tmdb explore` saved.

#include "rdm/reports/Text.h"
#include "utils/tmdb/schedule/EvidenceReport.h"
#include "utils/tmdb/schedule/FailureReport.h"
#include "utils/tmdb/schedule/Replay.h"
#include "utils/tmdb/schedule/SavedRun.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/FileSystem.h"

using namespace llvm;

namespace tmdb::schedule {

static constexpr char ElsewhereHint[] = "; name the program with --program";

/// Also changes Saved to use the command or program that the user gave.
static Expected<Program> findProgram(const ReplayRequest &Asked,
                                     SavedRun &Saved) {
  std::string &Folder = Saved.Around.Folder;
  const bool IsReplaced = !Asked.Command.empty() || !Asked.Binary.empty();
  if (IsReplaced)
    Folder.clear();
  if (!Asked.Command.empty())
    Saved.Command = Asked.Command;
  if (!Asked.Binary.empty())
    Saved.Command.front() = Asked.Binary;
  if (!Folder.empty() && !sys::fs::is_directory(Folder))
    return createStringError("the run's folder, '" + Folder +
                             "', does not exist" + ElsewhereHint);
  Expected<Program> Subject = Program::find(Saved.Command, Folder);
  if (!Subject)
    return Subject;
  if (!IsReplaced && !sys::fs::exists(Subject->path()))
    return createStringError("the run's program, '" + Subject->path() +
                             "', does not exist" + ElsewhereHint);
  // The environment's options come after the saved ones, and so win.
  const std::string Ours = Subject->options();
  Subject->setOptions(Saved.Options +
                      (Saved.Options.empty() || Ours.empty() ? "" : ":") +
                      Ours);
  return Subject;
}

static Error diverged(const Twine &Where) {
  return createStringError("the run departed from the saved schedule: " +
                           Where);
}

static Expected<int> conclude(const SavedRun &Saved, const Run &Done) {
  if (Done.WasInterrupted)
    return Ending{true, Launcher::interruption()}.status();
  const Result &Got = Done.Got;
  if (Got.Outcome == Verdict::Diverged)
    return diverged(join(split(Got.explanation().trim(), '\n'), " "));
  const std::string Failure = failureOf(Done);
  const std::vector<Deviation> &Planned = Saved.Wanted.Deviations;
  if (Got.Deviations.size() < Planned.size()) {
    const Deviation &Missed = Planned[Got.Deviations.size()];
    return diverged("it ended (" + (Failure.empty() ? "exit 0" : Failure) +
                    ") before switch " + Twine(Got.Deviations.size() + 1) +
                    ", from t" + Twine(Missed.When.Thread) + " to t" +
                    Twine(Missed.To) +
                    (Missed.At.Line ? " at " + textOf(Missed.At.File).str() +
                                          ":" + utostr(Missed.At.Line)
                                    : ""));
  }
  errs() << "tmdb: the replay "
         << (Failure.empty() ? "passed" : "ended in " + describeFailure(Done));
  if (Failure != Saved.Failure && !Saved.Failure.empty())
    errs() << "; the saved run ended in " << escape(Saved.Failure);
  errs() << '\n';
  EvidenceReport(Got).printThreads(errs());
  if (Got.WasUncontrolled)
    warn("a thread blocked or spun where the scheduler cannot see, so replays "
         "may differ");
  return Done.TimedOut ? 1 : Done.Ended.status();
}

Expected<int> replaySavedRun(const ReplayRequest &Asked) {
  Expected<SavedRun> Saved = readSavedRun(Asked.File);
  if (!Saved)
    return Saved.takeError();
  Expected<Program> Subject = findProgram(Asked, *Saved);
  if (!Subject)
    return Subject.takeError();
  if (const std::string Identity = identityOf(Subject->path());
      !Saved->Binary.empty() && !Identity.empty() && Identity != Saved->Binary)
    warn("'" + Subject->path() +
         "' is not the binary that the schedule was found with");

  std::string &Input = Saved->Around.InputFile;
  if (Asked.Under == Debugger::Gdb && !Input.empty())
    warn("the run read '" + Input +
         "'; redirect its input in gdb's `run` command");
  if (!Asked.Under && !standardInputFile().empty())
    Input.clear();
  else if (!Asked.Under && Input.empty())
    Input = "/dev/null";
  Expected<std::unique_ptr<Launcher>> Driver =
      Launcher::create(std::move(*Subject), Saved->Around);
  if (!Driver)
    return Driver.takeError();
  if (Asked.Under)
    return (*Driver)->debug(Saved->Wanted, *Asked.Under,
                            Asked.DebuggerArguments);
  Saved->Wanted.GathersEvidence =
      Saved->Failure == "deadlock" || Saved->Failure == "livelock";
  Expected<Run> Done =
      (*Driver)->run(Saved->Wanted, Streams::Shown, Saved->Timeout);
  if (!Done)
    return Done.takeError();
  return conclude(*Saved, *Done);
}

} // namespace tmdb::schedule
