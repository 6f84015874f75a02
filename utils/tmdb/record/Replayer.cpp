// Starts a replay, watches its progress, and says where it went astray.

#include "utils/tmdb/record/Replayer.h"

#include "rdm/reports/Text.h"
#include "utils/tmdb/profile/Profile.h"
#include "utils/tmdb/record/Layout.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Path.h"

#include <csignal>
#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

using namespace llvm;
using namespace std::chrono;
using namespace tmdb::abi::recording;

namespace tmdb::record {

static constexpr milliseconds LeastPatience = 5s, PatienceAfterLastEvent = 1s,
                              WatchPeriod = 100ms;
static constexpr int SlowestRatio = 4;

static void warnOfCut(const Recording &File, const ReplayArea &Events) {
  uint64_t Attempts = 0;
  Events.forEachAttempt([&](const RecordedAttempt &) { return ++Attempts; });
  warn("the recording is cut short after offset " + Twine(File.WholeSize) +
       "; it goes as far as " + Twine(File.Duration.count()) +
       " ms into the run, with " + countOf(Attempts, "physical transaction"));
}

Expected<Replayer> Replayer::load(const std::string &Path, StringRef Name) {
  Expected<Recording> File = Recording::read(Path);
  if (!File)
    return createFileError(Name, File.takeError());
  Expected<AreaFile> Area = AreaFile::create(AreaFile::Kept::OnDisk);
  if (!Area)
    return Area.takeError();
  Expected<ReplayArea> Events = layOut(*File, *Area);
  if (!Events)
    return createFileError(Name, Events.takeError());
  if (!File->Last)
    warnOfCut(*File, *Events);
  else if (!File->Last->Warning.empty())
    warn("the recording may not replay: " + File->Last->Warning);
  return Replayer{std::move(*File), std::move(*Area), std::move(*Events), ""};
}

Error Replayer::checkBinaries(bool AllowChanges) {
  for (const BinaryIdentity &Each : File.Started.Binaries) {
    const std::optional<std::string> Now = profile::identityOf(Each.Path);
    if (Now.value_or("") == Each.Hash)
      continue;
    const std::string Change = "'" + Each.Path + "' has " +
                               (Now ? "changed" : "been removed") +
                               " since the recording";
    // An upgrade of tmdb replaces the runtime, and stored recordings must still
    // replay afterwards.
    const bool IsUpgrade =
        Now && sys::path::filename(Each.Path).starts_with("libtmdb_rt.so");
    if (IsUpgrade && File.Version == 1 && !AllowChanges)
      return createStringError(Change +
                               ", and a recording of format version 1 "
                               "needs the runtime that made it; put that file "
                               "back, or use --no-run");
    if (!AllowChanges && !IsUpgrade)
      return createStringError(
          Change + (Now ? "; `tmdb replay --allow-changed` tries anyway" : ""));
    warn(Change);
    if (!IsUpgrade)
      ChangedBinary = Each.Path;
  }
  return Error::success();
}

static StringRef nameOf(Kind Is) {
  static constexpr StringRef Names[size_t(Kind::Overtaken)] = {
      "",
      "the start of a transaction",
      "a newer snapshot",
      "a commit",
      "an abort",
      "an unused time",
      "the creation of a thread",
      "the end of the thread",
      "the end of the process",
      "a lock or a wait",
      "a traced access",
      "an input",
      "an output",
      "an allocation",
      "the start of a call",
      "a signal",
      "a sleep on a futex"};
  return Names[size_t(Is)];
}

/// Reads the next event, leaving out the two kinds that a replay's event
/// numbers do not count.
static bool readCounted(Decoder &Stream, Event &Into) {
  while (Stream.next(Into))
    if (Into.Is != Kind::Gap && Into.Is != Kind::Overtaken)
      return true;
  return false;
}

/// As in `event 7 of thread 2 (a commit, in transaction 2.1.0)`.
static std::string describeEvent(const ReplayArea &Events, uint32_t Thread,
                                 uint64_t Earlier) {
  std::string Name =
      "event " + utostr(Earlier + 1) + " of thread " + utostr(Thread);
  if (!Thread || Thread > Events.header().ThreadCount)
    return Name;
  Decoder Stream = Events.events(Thread);
  AttemptId Latest, Coming = {Thread};
  bool IsInside = false, Exists = false;
  Event Next;
  for (uint64_t Number = 0; (Exists = readCounted(Stream, Next)); ++Number) {
    if (Next.Is == Kind::Begin)
      Latest = Coming, IsInside = true;
    if (Number == Earlier)
      break;
    if (Next.Is == Kind::Commit || Next.Is == Kind::Abort) {
      IsInside = false;
      Coming = Latest.following(Next);
    }
  }
  return Name + " (" + (Exists ? nameOf(Next.Is).str() : "past its last") +
         (!Latest.Thread ? ", before any transaction"
          : IsInside     ? ", in transaction " + Latest.text()
                         : ", after transaction " + Latest.text()) +
         ")";
}

/// Describes the earliest event that is not known to be done. If several share
/// a slot, it lists them.
static std::string describeAwaited(const ReplayArea &Events) {
  constexpr size_t MostListed = 4;
  const uint64_t Done = Events.done();
  uint64_t Earliest = Events.header().OrderedCount;
  std::vector<std::pair<uint32_t, uint64_t>> Awaited;
  for (uint32_t Thread = 1; Thread <= Events.header().ThreadCount; ++Thread) {
    Decoder Stream = Events.events(Thread);
    Event Next;
    for (uint64_t Number = 0; readCounted(Stream, Next); ++Number) {
      if (Next.How == Order::None || Events.doneBy(Next) <= Done)
        continue;
      if (Events.doneBy(Next) < Earliest)
        Awaited.clear(), Earliest = Events.doneBy(Next);
      if (Events.doneBy(Next) == Earliest && Awaited.size() < MostListed)
        Awaited.emplace_back(Thread, Number);
      break;
    }
  }
  std::vector<std::string> Names;
  Names.reserve(Awaited.size());
  for (const auto &[Thread, Number] : Awaited)
    Names.push_back(describeEvent(Events, Thread, Number));
  return Names.empty() ? "the end of the process" : join(Names, " or ");
}

/// Whether every event has been replayed, and none of them ends the process.
static bool isExhausted(const ReplayArea &Events) {
  return !Events.header().HasEnd &&
         Events.done() >= Events.header().OrderedCount;
}

/// Whether a write to the output would block, as when it goes to a pager.
static bool isOutputBlocked() {
  pollfd Streams[] = {{STDOUT_FILENO, POLLOUT, 0}, {STDERR_FILENO, POLLOUT, 0}};
  return poll(Streams, std::size(Streams), 0) != std::size(Streams);
}

/// Waits for the child to end. Returns nothing if it had to kill the child for
/// lack of progress.
static std::optional<Ending> watch(int Child, const ReplayArea &Events,
                                   milliseconds Patience) {
  uint64_t Done = 0;
  // This counts periods and does not read a clock, so that time spent suspended
  // is left out.
  for (milliseconds Idle = 0ms; Idle < Patience; Idle += WatchPeriod) {
    if (const std::optional<Ending> Ended = waitForChild(Child, WatchPeriod))
      return Ended;
    const uint64_t Before = std::exchange(Done, Events.done());
    if (Before != Done || isOutputBlocked())
      Idle = 0ms;
    // The recorded run may have hung here until it was killed, as in a
    // deadlock.
    if (isExhausted(Events) && Idle >= PatienceAfterLastEvent)
      break;
  }
  kill(Child, SIGKILL);
  waitpid(Child, nullptr, 0);
  return std::nullopt;
}

static std::string explanationIn(const Header &Top) {
  const StringRef Text(Top.Explanation, sizeof(Top.Explanation));
  return join(split(Text.split('\0').first.trim(), '\n'), " ");
}

static bool hasEvent(const ReplayArea &Events, Kind Is) {
  Event Next;
  for (uint32_t Thread = 1; Thread <= Events.header().ThreadCount; ++Thread)
    for (Decoder Stream = Events.events(Thread); Stream.next(Next);)
      if (Next.Is == Is)
        return true;
  return false;
}

Error Replayer::diverged(const Twine &How) const {
  std::string Cause;
  if (!ChangedBinary.empty())
    Cause = "that '" + ChangedBinary + "' has changed";
  else if (File.Started.addressesDiffer())
    Cause = "that the program depends on addresses, which are random here";
  else if (File.Last && !File.Last->Warning.empty())
    Cause = "what the recorder warned of: " + File.Last->Warning;
  else if (Events.header().ThreadCount == 1)
    Cause = "an input that comes with no system call, such as rdtsc, rdrand or "
            "memory that was never set";
  else if (hasEvent(Events, Kind::Access))
    Cause = "an atomic or a data race in a file or library that was built "
            "without -fplugin-arg-tmdb-trace";
  else
    Cause = "an atomic or a data race, which repeat only in a program built "
            "with -fplugin-arg-tmdb-trace";
  return createStringError(How + "; the likeliest cause is " + Cause);
}

Expected<Ending> Replayer::run(bool ShowsOutput) {
  File.Started.settleAddresses();
  Expected<int> Child = File.Started.startReplay(
      {Area.path(), Events.header().ProfileFolder, ShowsOutput});
  if (!Child)
    return Child.takeError();
  const milliseconds Patience = LeastPatience + SlowestRatio * File.Duration;
  const std::optional<Ending> Ended = watch(*Child, Events, Patience);

  const Header &Top = Events.header();
  const std::string Name = "'" + File.Started.Command.front() + "'";
  if (Top.Outcome == Verdict::Diverged)
    return diverged("the replay diverged at " +
                    describeEvent(Events, Top.Thread, Top.EventNumber) + ": " +
                    explanationIn(Top));
  if (Top.Outcome == Verdict::Unsupported)
    return createStringError("cannot replay " + Name + ": " +
                             explanationIn(Top));
  if (!Ended && !isExhausted(Events) && (File.Last || !Top.HasStreamRunOut))
    return diverged("the replay made no progress for " + Twine(Patience / 1s) +
                    " s, waiting for " + describeAwaited(Events));
  if (Ended && Top.Outcome == Verdict::NotStarted)
    return createStringError(
        Name + " did not start the replay; it ended with " + Ended->describe());

  const Ending Recorded = File.Last ? File.Last->Ended : Ending{};
  if (!Ended || Top.Outcome == Verdict::Exhausted) {
    errs() << "tmdb: the replay has reached the end of the recording"
           << (File.Last ? "; the run then ended with " + Recorded.describe()
                         : "")
           << '\n';
    return Recorded;
  }
  if (Events.done() < Top.OrderedCount) {
    if (wasInterrupted() || *Ended == Ending{true, SIGPIPE})
      return *Ended;
    return diverged("the replay diverged: the program ended with " +
                    Ended->describe() + " before " + describeAwaited(Events));
  }
  if (File.Last && *Ended != Recorded)
    return diverged("the replay diverged at its end: the program "
                    "ended with " +
                    Ended->describe() + ", not " + Recorded.describe());
  if (ShowsOutput && File.Last && Recorded.BySignal)
    errs() << "tmdb: the replay reproduced the recorded crash: "
           << Recorded.describe() << '\n';
  return *Ended;
}

} // namespace tmdb::record
