// `tmunit trace`: runs a program, and moves its sections from a ring to a file.

#include "rdm/reports/Text.h"
#include "utils/tmunit/Subcommands.h"
#include "utils/tmunit/model/SectionFile.h"

#include <cstring>
#include <sys/mman.h>
#include <unistd.h>

using namespace llvm;
using namespace std::chrono_literals;
using namespace tmunit::model;

static constexpr char Help[] =
    R"(Usage: tmunit trace [-o FILE] [--] PROGRAM [ARGUMENT]...

Records, for `tmunit model`, the accesses in a program's atomic blocks and, if
it was built with -fplugin-arg-tmdb-trace, in its critical sections. The status
is the program's.

  -o FILE  Where to write the trace (default tmunit.trace)
)";

/// The ring is emptied once it holds this many words. That is enough to
/// compress well, and leaves so much room that the program seldom waits.
static constexpr size_t ChunkWords = wire::RingWords / 4;

namespace {

class Collector {
public:
  Collector(wire::Area &Shared, const std::string &Path)
      : Shared(Shared), Writer(SectionFormat, Path) {
    giveUpIf(Writer.failure());
  }

  /// Moves all records from the ring to the file, unless the ring holds fewer
  /// than LeastWords words.
  void take(size_t LeastWords);
  Error finish();

private:
  /// Stops collecting if Why is not empty. The program runs on, and finish()
  /// returns the error.
  void giveUpIf(const std::string &Why) {
    if (Why.empty())
      return;
    Problem = Why;
    // Relaxed: the flag guards no data.
    __atomic_store_n(&Shared.IsClosed, 1, __ATOMIC_RELAXED);
  }

  wire::Area &Shared;
  tmdb::ChunkWriter Writer;
  std::string Problem;
  uint64_t Taken = 0;
  std::vector<uint64_t> Records;
};

} // namespace

void Collector::take(size_t LeastWords) {
  // Acquire: pairs with the program's store, so the records are complete.
  const uint64_t Count =
      __atomic_load_n(&Shared.Written, __ATOMIC_ACQUIRE) - Taken;
  if (!Problem.empty() || Count < LeastWords)
    return;
  if (Count > wire::RingWords)
    return giveUpIf("the program has overwritten the trace's buffer");
  Records.resize(Count);
  for (uint64_t &Word : Records)
    Word = Shared.Ring[Taken++ % wire::RingWords];
  // Release: the words must have been copied before the program overwrites
  // them.
  __atomic_store_n(&Shared.Taken, Taken, __ATOMIC_RELEASE);
  Writer.add(ArrayRef(Records));
  giveUpIf(Writer.failure());
}

Error Collector::finish() {
  take(1);
  // The process that sends sections may be a child that outlives the program,
  // and it must not wait for room. Relaxed: the flag guards no data.
  __atomic_store_n(&Shared.IsClosed, 1, __ATOMIC_RELAXED);
  if (Problem.empty()) {
    Writer.add(ArrayRef<uint64_t>());
    Problem = Writer.failure();
  }
  return Problem.empty() ? Error::success() : createStringError(Problem);
}

/// Makes the shared area, and names it in the program's options. The area lasts
/// until this process ends.
static Expected<wire::Area *> shareArea(tmdb::Program &With) {
  const int File = memfd_create("tmunit", MFD_CLOEXEC);
  void *Pages = File < 0 || ftruncate(File, sizeof(wire::Area))
                    ? MAP_FAILED
                    : mmap(nullptr, sizeof(wire::Area), PROT_READ | PROT_WRITE,
                           MAP_SHARED, File, 0);
  if (Pages == MAP_FAILED)
    return tmdb::systemError("make the trace's buffer");
  auto *Shared = static_cast<wire::Area *>(Pages);
  memcpy(Shared->Magic, wire::Magic, sizeof(wire::Magic));
  Shared->Version = tmdb::abi::sections::AreaVersion;
  Shared->ToolProcess = getpid();
  if (Error Failure = With.addOption(
          "section_area",
          ("/proc/" + Twine(getpid()) + "/fd/" + Twine(File)).str()))
    return Failure;
  return Shared;
}

static void summarize(const wire::Area &Shared, StringRef Name,
                      StringRef Path) {
  if (Shared.UnseenBlocks)
    errs() << "tmunit: warning: the trace lacks " << Shared.UnseenBlocks
           << " runs of blocks that are always irrevocable, and so have no "
              "barriers\n";
  if (Shared.Accesses) {
    errs() << "tmunit: wrote " << Shared.Sections << " sections with "
           << Shared.Accesses << " accesses to '" << tmdb::escape(Path)
           << "'\n";
    return;
  }
  errs() << "tmunit: warning: the trace is empty: '" << tmdb::escape(Name)
         << (Shared.HasProbes
                 ? "' touched only its stack, if anything, under locks and in "
                   "blocks\n"
                 : "' has no trace probes, and ran no atomic block that "
                   "touched memory; build it with tmdb-clang "
                   "-fplugin-arg-tmdb-trace\n");
}

Expected<int> tmunit::runTrace(tmdb::Arguments Given) {
  std::string Path = "tmunit.trace";
  Expected<tmdb::CommandLine> Line =
      tmdb::parseProgramLine("trace", Given, {{"-o", &Path}});
  if (!Line)
    return Line.takeError();
  if (Line->WantsHelp) {
    outs() << Help;
    return 0;
  }
  Expected<tmdb::Program> Traced = tmdb::Program::find(Line->Operands);
  if (!Traced)
    return Traced.takeError();
  if (Error Failure = Traced->prepareOutput("trace", Path).takeError())
    return Failure;
  Expected<wire::Area *> Shared = shareArea(*Traced);
  if (!Shared)
    return Shared.takeError();
  if (Error Failure = Traced->start())
    return Failure;

  // The signals are ignored only after the start, so that the program does not
  // inherit that. The file is also created only now, so that an older one
  // survives if the program cannot start.
  signal(SIGPIPE, SIG_IGN);
  signal(SIGXFSZ, SIG_IGN);
  Collector Chunks(**Shared, Path);
  std::optional<tmdb::Ending> Ended;
  while (!(Ended = Traced->waitFor(1ms)))
    Chunks.take(ChunkWords);
  if (Error Failure = Chunks.finish())
    return Failure;
  summarize(**Shared, Traced->command().front(), Path);
  return Ended->status();
}
