// Replays a recording as asked, under the profiler if aborts are to be
// explained.

#include "utils/tmdb/record/Replay.h"

#include "rdm/reports/ProgramFile.h"
#include "utils/tmdb/profile/Collector.h"
#include "utils/tmdb/record/Debug.h"
#include "utils/tmdb/record/Lists.h"

#include "llvm/Support/FileSystem.h"

using namespace llvm;
using namespace tmdb::profile;

namespace tmdb::record {

static constexpr uint64_t DefaultAbortLimit = 20;

static Error checkUsage(const schedule::ReplayRequest &Asked,
                        const ReplayOptions &Options) {
  const auto Wrong = [](StringRef Why) { return usageError("replay", Why); };
  const bool Stops = !Options.To.empty() || !Options.ToAbort.empty();
  const bool Profiles = !Options.Aborts.empty() || !Options.ProfileName.empty();
  if (!Asked.Command.empty() || !Asked.Binary.empty())
    return Wrong("a recording replays only its own command");
  if (Stops && !Asked.Under)
    return Wrong("--to and --to-abort need --gdb or --lldb");
  if (!Options.To.empty() && !Options.ToAbort.empty())
    return Wrong("choose one of --to and --to-abort");
  if (Asked.Under && (Options.Lists || Options.DoesNotRun || Profiles))
    return Wrong("--list, --no-run, --aborts and -o do not go with a debugger");
  if (Options.DoesNotRun && Profiles)
    return Wrong("--aborts and -o do not go with --no-run");
  if (Options.IsQuiet && !Options.Aborts.empty())
    return Wrong("choose one of --quiet and --aborts");
  if (sys::fs::equivalent(Asked.File, Options.ProfileName))
    return Wrong("-o names the recording itself");
  return Error::success();
}

static Expected<uint64_t> abortLimit(const ReplayOptions &Options) {
  uint64_t Limit = DefaultAbortLimit;
  if (Options.IsQuiet || Options.Aborts == "none")
    return 0;
  if (Options.Aborts == "all")
    return UINT64_MAX;
  if (!Options.Aborts.empty() &&
      StringRef(Options.Aborts).getAsInteger(10, Limit))
    return usageError("replay", "--aborts takes a number, all or none");
  return Limit;
}

/// How many events the replay has done. A thread may finish one more after the
/// event that ends the process, and that does not count.
static uint64_t confirmedCount(const ReplayArea &Events) {
  return std::min(Events.done(), Events.header().OrderedCount);
}

/// Runs the replay, and explains its first aborts even if it diverges. If Into
/// is null, the profiler runs only as far as those aborts.
static Expected<Ending> runExplaining(Replayer &Run, bool ShowsOutput,
                                      uint64_t AbortLimit, Profile *Into) {
  abi::recording::Header &Top = Run.Events.header();
  AbortList Aborts(Run.Events, Top.OrderedCount, AbortLimit);
  if (!Into && !Aborts.endedBy())
    return Run.run(ShowsOutput);
  Expected<std::string> Folder = Collector::makeFolder();
  if (!Folder)
    return Folder.takeError();
  Collector Areas(*Folder);
  Folder->copy(Top.ProfileFolder, sizeof(Top.ProfileFolder) - 1);
  Top.ProfiledCount = Into ? 0 : Aborts.endedBy();
  Expected<Ending> Ended = Run.run(ShowsOutput);

  if (confirmedCount(Run.Events) != Top.OrderedCount)
    Aborts = AbortList(Run.Events, confirmedCount(Run.Events), AbortLimit);
  Profile Made = Areas.collect(Run.File.Started.Command,
                               Ended ? *Ended : Ending{}, &Aborts.details());
  Made.Notes.insert("This is the profile of a replay. Its counts are those of "
                    "the recorded run, but its times are the replay's, in "
                    "which threads wait to keep the recorded order.");
  if (Into)
    *Into = std::move(Made);
  if (AbortLimit) {
    errs().SetBuffered();
    Aborts.print(errs());
    errs().SetUnbuffered();
  }
  return Ended;
}

static Expected<int> replayPlainly(Replayer &Run, const ReplayOptions &Options,
                                   uint64_t AbortLimit) {
  std::optional<OutputFile> Output;
  if (!Options.ProfileName.empty())
    if (Error Failure =
            OutputFile::prepare(Options.ProfileName).moveInto(Output))
      return Failure;
  Profile Made;
  Expected<Ending> Ended = runExplaining(Run, /*ShowsOutput=*/true, AbortLimit,
                                         Output ? &Made : nullptr);
  if (Options.Lists)
    printAttempts(outs(), Run.Events, confirmedCount(Run.Events));
  outs().flush();
  if (!Ended)
    return Ended.takeError();
  if (Output)
    if (Error Failure = save(Made, *Output))
      return Failure;
  return Ended->status();
}

static Error chooseStop(const ReplayArea &Events,
                        const ReplayOptions &Options) {
  if (Options.To.empty() && Options.ToAbort.empty())
    return Error::success();
  Expected<RecordedAttempt> Goal = Options.To.empty()
                                       ? Events.findAbort(Options.ToAbort)
                                       : Events.findAttempt(Options.To);
  if (Goal)
    Events.stopAt(Goal->Id, /*AtAbort=*/Options.To.empty());
  return Goal.takeError();
}

static Expected<AreaFile> copyForDebugger(const std::string &Path) {
  auto File = readRegularFile(Path, /*Copy=*/true);
  if (!File)
    return createFileError(Path, File.takeError());
  return AreaFile::forDebugger((*File)->getBuffer(), "the recording");
}

Expected<int> replayRecording(const schedule::ReplayRequest &Asked,
                              const ReplayOptions &Options) {
  if (Error Failure = checkUsage(Asked, Options))
    return Failure;
  Expected<uint64_t> AbortLimit = abortLimit(Options);
  if (!AbortLimit)
    return AbortLimit.takeError();
  // `tx replay last-write` reads the recording again later, and the user may
  // record over the file at any time. So a debugger's session uses one copy.
  std::optional<AreaFile> Copy;
  if (Asked.Under) {
    Expected<AreaFile> Made = copyForDebugger(Asked.File);
    if (!Made)
      return Made.takeError();
    Copy.emplace(std::move(*Made));
  }
  Expected<Replayer> Run =
      Replayer::load(Copy ? Copy->path() : Asked.File, Asked.File);
  if (!Run)
    return Run.takeError();
  if (Options.DoesNotRun) {
    if (Options.Lists)
      printAttempts(outs(), Run->Events, UINT64_MAX);
    return 0;
  }
  if (Error Failure = Run->checkBinaries(Options.AllowsChanges))
    return Failure;
  if (!Asked.Under)
    return replayPlainly(*Run, Options, *AbortLimit);
  if (Error Failure = chooseStop(Run->Events, Options))
    return Failure;
  setenv(RecordingVariable, Copy->path().c_str(), /*Overwrite=*/1);
  return debug(*Run, Asked);
}

static Error searchRecording(const ReplayArea &DebuggerArea) {
  const char *Path = getenv(RecordingVariable);
  Expected<Replayer> Run = Replayer::load(Path ? Path : "", "the recording");
  if (!Run)
    return Run.takeError();
  abi::recording::Header &Request = DebuggerArea.header(),
                         &Own = Run->Events.header();
  Own.Search = Request.Search;
  Own.Stop = Request.Stop;
  Own.StopAccess = Request.StopAccess;
  Error Failure = Run->run(/*ShowsOutput=*/false).takeError();
  if (!Own.Search.HasReachedStop)
    return Failure ? std::move(Failure)
                   : createStringError("it was interrupted");
  // The search ends the process at the stop, which Replayer::run takes for a
  // divergence.
  consumeError(std::move(Failure));
  if (Own.Landmark != Request.Landmark)
    return createStringError("addresses differ from run to run, since their "
                             "randomization cannot be turned off here");
  Request.Search = Own.Search;
  return Error::success();
}

Expected<int> searchForDebugger() {
  Expected<ReplayArea> DebuggerArea = ReplayArea::ofDebugger();
  if (!DebuggerArea)
    return DebuggerArea.takeError();
  auto &Why = DebuggerArea->header().Search.Failure;
  if (Error Failure = searchRecording(*DebuggerArea))
    toString(std::move(Failure)).copy(Why, sizeof(Why) - 1);
  return 0;
}

Expected<Profile> profileRecording(const std::string &Path) {
  Expected<Replayer> Run = Replayer::load(Path, Path);
  if (!Run)
    return Run.takeError();
  if (Error Failure = Run->checkBinaries(/*AllowChanges=*/false))
    return Failure;
  Profile Made;
  if (Error Failure =
          runExplaining(*Run, /*ShowsOutput=*/false, /*AbortLimit=*/0, &Made)
              .takeError())
    return Failure;
  if (wasInterrupted())
    return createStringError("the replay was interrupted");
  return Made;
}

} // namespace tmdb::record
