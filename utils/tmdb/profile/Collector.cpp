// Reads the areas of running and ended processes into one profile.

#include "utils/tmdb/profile/Collector.h"

#include "rdm/reports/ProgramFile.h"
#include "utils/tmdb/profile/Format.h"
#include "utils/tmdb/profile/Merge.h"

#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Path.h"

#include <fcntl.h>
#include <unistd.h>

using namespace llvm;
using namespace std::chrono;

namespace tmdb::profile {

static constexpr size_t MaxLocksSize = size_t{4} << 20;

namespace {
struct AreaFile {
  std::string Bytes;
  /// No process has it mapped any more.
  bool IsFinal = false;
};
} // namespace

/// Copies the part of the file that is in use. It does not map the file, since
/// a mapping would fault if the program truncated it.
static AreaFile readAreaFile(const std::string &Path) {
  AreaFile File;
  const int Descriptor = open(Path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  if (Descriptor < 0)
    return File;
  abi::profile::Header Head;
  if (pread(Descriptor, &Head, sizeof(Head), 0) == sizeof(Head)) {
    // The kernel grants a read lease only if no process has the file open or
    // mapped for writing.
    File.IsFinal = fcntl(Descriptor, F_SETLEASE, F_RDLCK) == 0;
    fcntl(Descriptor, F_SETLEASE, F_UNLCK);
    // Read the header again, since the area may have grown before the lease.
    std::ignore = pread(Descriptor, &Head, sizeof(Head), 0);
    File.Bytes.resize(
        std::clamp<size_t>(Head.End, sizeof(Head), abi::profile::MaxAreaSize));
    File.Bytes.resize(std::max<ssize_t>(
        pread(Descriptor, File.Bytes.data(), File.Bytes.size(), 0), 0));
    // A running process may have moved the end yet again. Keep the header that
    // was read before the records, since only those below its end are known to
    // be complete.
    if (File.Bytes.size() >= sizeof(Head))
      memcpy(File.Bytes.data(), &Head, sizeof(Head));
  }
  close(Descriptor);
  return File;
}

Collector::~Collector() { std::ignore = sys::fs::remove_directories(Folder); }

TimeScale Collector::timeScale() const {
  const uint64_t Elapsed = (steady_clock::now() - Began) / 1ns;
  return {FirstTick,
          double(Elapsed) / (__builtin_readcyclecounter() - FirstTick),
          Elapsed};
}

/// The scale for one area. A process that states its counter's rate may not
/// share this command's counter. Its start is then placed in the run by the
/// monotonic clock.
TimeScale Collector::timeScaleOf(StringRef Area) const {
  abi::profile::Header Head = {};
  memcpy(&Head, Area.data(), std::min(Area.size(), sizeof(Head)));
  if (Head.Version != abi::profile::AreaVersion || !Head.TicksPerSecond)
    return timeScale();
  const double Tick = 1e9 / Head.TicksPerSecond;
  const double Delay = 1e3 * Head.StartOnClock - Began.time_since_epoch() / 1ns;
  return {Head.Start - std::min(Head.Start, toCount(Delay / Tick)), Tick,
          timeScale().Elapsed};
}

/// Reads a snapshot of the locks that a process has written, and keeps it if it
/// is the largest so far. A file that is not yet complete stays for the next
/// call.
void Collector::takeLocks(const std::string &Path) {
  const auto File = expectedToOptional(readRegularFile(Path, /*Copy=*/true));
  const StringRef Text = File ? (*File)->getBuffer() : "";
  if (Text.size() > MaxLocksSize) {
    Finished.Notes.insert("A snapshot of locks was too large to keep.");
    return;
  }
  if (!isLockSnapshot(Text))
    return;
  if (!Finished.Locks.empty())
    Finished.Notes.insert("The locks are those of one process of several.");
  if (Text.size() > Finished.Locks.size())
    Finished.Locks = Text;
  unlink(Path.c_str());
}

Profile Collector::collect(ArrayRef<std::string> Command,
                           const std::optional<Ending> &Ended,
                           ExplainedAborts *Wanted) {
  constexpr size_t MaxWords = 256;
  const uint64_t Duration = timeScale().Elapsed;
  std::set<std::string> Paths;
  std::error_code Failure;
  for (sys::fs::directory_iterator Next(Folder, Failure), End;
       !Failure && Next != End; Next.increment(Failure))
    Paths.insert(Next->path());

  Profile Running;
  for (const std::string &Path : Paths) {
    if (Path.ends_with(".locks"))
      takeLocks(Path);
    if (!Path.ends_with(".area"))
      continue;
    const AreaFile File = readAreaFile(Path);
    // The process may be about to write the header.
    if (!File.IsFinal && (File.Bytes.empty() || !File.Bytes.front()))
      continue;
    const bool IsGone = File.IsFinal && unlink(Path.c_str()) == 0;
    merge(IsGone ? Finished : Running,
          readArea(File.Bytes, timeScaleOf(File.Bytes), Cache, Wanted));
  }
  Profile Whole = Finished;
  merge(Whole, std::move(Running));
  addSources(Whole);
  Whole.Duration = Duration;
  Whole.End = Ended ? Ended->describe() : "running";
  for (const std::string &Word : Command.take_front(MaxWords))
    Whole.Command.push_back(asText(Word));
  return Whole;
}

/// Forks a process that removes the folder even if this one is killed. It waits
/// for the end of a pipe, whose writing end only this process holds.
static void removeAtExit(const std::string &Folder) {
  int Pipe[2];
  if (pipe2(Pipe, O_CLOEXEC) != 0)
    return;
  if (fork() == 0) {
    setsid();
    dup2(Pipe[0], STDIN_FILENO);
    closefrom(STDOUT_FILENO);
    char Byte = 0;
    if (read(STDIN_FILENO, &Byte, 1) == 0)
      std::ignore = sys::fs::remove_directories(Folder);
    _exit(0);
  }
  close(Pipe[0]);
}

/// Prefers /dev/shm, which is in memory, so that counting causes no writes to a
/// disk.
Expected<std::string> Collector::makeFolder() {
  SmallString<128> Temporary;
  sys::path::system_temp_directory(/*ErasedOnReboot=*/true, Temporary);
  std::ignore = sys::fs::make_absolute(Temporary);
  for (const StringRef Parent : {StringRef("/dev/shm"), Temporary.str()}) {
    std::string Folder = (Parent + "/tmdb-profile-XXXXXX").str();
    if (mkdtemp(Folder.data())) {
      removeAtExit(Folder);
      return Folder;
    }
  }
  return createStringError("cannot make a folder in " + Temporary + ": " +
                           strerror(errno));
}

Error save(const Profile &Run, const OutputFile &Output) {
  std::string Text;
  raw_string_ostream Out(Text);
  writeProfile(Out, Run);
  return Output.write(Text);
}

} // namespace tmdb::profile
