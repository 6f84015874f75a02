// `tmdb record`: runs a program, and drains its threads' rings into a file.

#include "rdm/reports/Text.h"
#include "tmdb/abi/Metadata.h"
#include "tmdb/areas/RecordingArea.h"
#include "utils/tmdb/Subcommands.h"
#include "utils/tmdb/record/File.h"

#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Program.h"

#include <atomic>
#include <csignal>
#include <sys/mman.h>
#include <unistd.h>

using namespace llvm;
using namespace std::chrono;
using namespace tmdb::abi::recording;
using namespace tmdb::record;

namespace tmdb {

static constexpr char DefaultOutput[] = "tmdb.recording";
/// The pauses between two drains. Each wake-up takes a core from the program,
/// but a full ring stops a thread.
static constexpr milliseconds BusyPause = 2ms, IdlePause = 4ms;
/// How often even small amounts are written, which bounds what a kill can lose.
static constexpr milliseconds FlushPeriod = 50ms;

// Acquire and release, as abi::recording::Ring requires.
template <typename Type> static Type acquire(Type &Field) {
  return std::atomic_ref(Field).load(std::memory_order_acquire);
}
template <typename Type> static void release(Type &Field, Type Value) {
  std::atomic_ref(Field).store(Value, std::memory_order_release);
}

namespace {
class Drain {
public:
  Drain(RecordingArea &Area, FileWriter &Output) : Area(Area), Output(Output) {}

  /// Moves events from the rings to the file. Unless All is set, it leaves
  /// amounts that would make a small chunk. Returns whether it took anything.
  bool take(bool All);
  /// Why the recording may not replay, or empty.
  std::string warning() const;

private:
  bool takeRing(size_t Index, bool All);

  RecordingArea &Area;
  FileWriter &Output;
  bool WasOverwritten = false;
};
} // namespace

bool Drain::takeRing(size_t Index, bool All) {
  Ring &From = Area.Rings[Index];
  const Ring::Phase Phase = acquire(From.Is);
  if (Phase == Ring::Free)
    return false;
  const uint64_t Written = acquire(From.Written), First = From.Drained;
  WasOverwritten |= Written - First > RingSize || !From.Thread;
  const size_t Least = All || Phase == Ring::Closed ? 1 : LargestChunk / 2;
  // If the recording has failed, discard the bytes, so that the program does
  // not wait for room.
  uint64_t Drained = WasOverwritten ? Written : First;
  while (Written - Drained >= Least) {
    const size_t Start = Drained % RingSize;
    const size_t Size =
        std::min({Written - Drained, RingSize - Start, LargestChunk});
    Output.addEvents(From.Thread, {&Area.Bytes[Index][Start], Size});
    release(From.Drained, Drained += Size);
  }
  release(From.Drained, Drained);
  if (Phase == Ring::Closed) {
    From.Written = From.Drained = 0;
    release(From.Is, Ring::Free);
  }
  return Drained != First;
}

bool Drain::take(bool All) {
  bool Took = false;
  const size_t Used = std::min<size_t>(acquire(Area.Top.RingsUsed), RingCount);
  for (size_t Index = 0; Index != Used; ++Index)
    Took |= takeRing(Index, All);
  return Took;
}

std::string Drain::warning() const {
  if (WasOverwritten)
    return "the program overwrote the recorder's memory, so events are missing";
  const StringRef Text(Area.Top.Explanation, sizeof(Area.Top.Explanation));
  return Text.split('\0').first.trim().str();
}

static Expected<RecordingArea *> mapArea(const AreaFile &File) {
  void *Start =
      ftruncate(File.descriptor(), sizeof(RecordingArea)) != 0
          ? MAP_FAILED
          : mmap(nullptr, sizeof(RecordingArea), PROT_READ | PROT_WRITE,
                 MAP_SHARED | MAP_NORESERVE, File.descriptor(), 0);
  if (Start == MAP_FAILED)
    return systemError("reserve " + Twine(sizeof(RecordingArea) >> 30) +
                       " GiB of addresses in a file for the threads' events");
  auto *Area = static_cast<RecordingArea *>(Start);
  memcpy(Area->Top.Magic, Magic, sizeof(Magic));
  Area->Top.Version = abi::recording::AreaVersion;
  Area->Top.ToolId = getpid();
  return Area;
}

static Ending drainUntilEnd(int Child, Drain &Rings, const FileWriter &Output) {
  auto Flushed = steady_clock::now();
  bool HasWarned = false;
  for (milliseconds Pause = BusyPause;;) {
    if (const std::optional<Ending> Ended = waitForChild(Child, Pause)) {
      Rings.take(/*All=*/true);
      return *Ended;
    }
    const auto Now = steady_clock::now();
    const bool IsDue = Now - Flushed >= FlushPeriod;
    if (IsDue)
      Flushed = Now;
    Pause = Rings.take(IsDue) ? BusyPause : IdlePause;
    if (!Output.failure().empty() && !std::exchange(HasWarned, true))
      warn(Output.failure() + "; the program goes on unrecorded");
  }
}

static Expected<int> recordRun(const Launch &Started, const std::string &Path) {
  // A write that fails must not end this process. The program gets the original
  // actions back.
  const auto OnBrokenPipe = signal(SIGPIPE, SIG_IGN);
  const auto OnLargeFile = signal(SIGXFSZ, SIG_IGN);
  Expected<AreaFile> File = AreaFile::create(AreaFile::Kept::InMemory);
  if (!File)
    return File.takeError();
  Expected<RecordingArea *> Area = mapArea(*File);
  if (!Area)
    return Area.takeError();
  FileWriter Output(Path, Started);
  if (!Output.failure().empty())
    return createStringError(Output.failure());
  Expected<int> Child = Started.start(File->path(), [&] {
    signal(SIGPIPE, OnBrokenPipe);
    signal(SIGXFSZ, OnLargeFile);
  });
  if (!Child)
    return Child.takeError();

  Drain Rings(**Area, Output);
  const Trailer Last = {drainUntilEnd(*Child, Rings, Output), Rings.warning()};
  Output.finish(Last);
  const std::string How = " (it ended with " + Last.Ended.describe() + ")";
  if ((*Area)->Top.Outcome == Verdict::NotStarted)
    return createStringError("'" + Started.Command.front() +
                             "' did not start tmdb's recorder" + How);
  if ((*Area)->Top.Outcome == Verdict::Unsupported)
    return createStringError("cannot record '" + Started.Command.front() +
                             "': " + Last.Warning);
  if (!Output.failure().empty())
    return createStringError(Output.failure() +
                             "; the file has only the start of the run" + How);
  if (!Last.Warning.empty())
    warn("the recording may not replay: " + Last.Warning);
  errs() << "tmdb: recorded " << countOf(Output.size(), "byte")
         << "; see `tmdb replay " << (Path.starts_with("-") ? "-- " : "");
  sys::printArg(errs(), escape(Path), /*Quote=*/false);
  errs() << "`\n";
  return Last.Ended.status();
}

Expected<int> runRecord(Arguments Given) {
  std::string OutputName = DefaultOutput;
  Expected<CommandLine> Line =
      parseProgramLine("record", Given, {{"-o", &OutputName}});
  if (!Line)
    return Line.takeError();
  if (Line->WantsHelp) {
    outs() << "Usage: tmdb record [-o FILE] -- PROGRAM [ARGUMENT]...\n"
              "Runs a program with its threads in parallel, and records its "
              "transactions, aborts,\nlocks and inputs, so that `tmdb replay "
              "FILE` repeats the run. It needs no\nrebuild. The file holds the "
              "environment and all that the program read.\nThe exit status is "
              "the program's.\n\n"
              "  -o FILE  Where to write the recording ("
           << DefaultOutput << ")\n";
    return 0;
  }
  Expected<Program> Subject = Program::find(Line->Operands);
  if (!Subject)
    return Subject.takeError();
  Expected<Launch> Started = Launch::describe(*Subject);
  if (!Started)
    return Started.takeError();
  for (const BinaryIdentity &Each : Started->Binaries)
    if (sys::fs::equivalent(OutputName, Each.Path))
      return usageError("record", "-o names the program or a library of it");
  return recordRun(*Started, OutputName);
}

} // namespace tmdb
