// Makes the area and the cleaner, and starts each run afresh, by a fork server
// or in a debugger.

#include "utils/tmdb/schedule/Launcher.h"
#include "utils/tmdb/Subcommands.h"

#include "utils/tmdb/schedule/AreaFile.h"
#include "utils/tmdb/schedule/ForkServer.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Path.h"
#include "llvm/Support/Process.h"

#include <csignal>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

using namespace llvm;

namespace tmdb::schedule {

Launcher::Launcher(Program Subject, Surroundings Around)
    : Subject(std::move(Subject)), Around(std::move(Around)),
      MayFork(this->Subject.isLinkedWithTmdb()) {}

/// Makes ThreadSanitizer end the run at the first race, and not sleep at exit.
/// The user's own options come later, and so win.
static void prepareThreadSanitizer() {
  static const std::string Options =
      "halt_on_error=1 atexit_sleep_ms=0 " +
      sys::Process::GetEnv("TSAN_OPTIONS").value_or("");
  setenv("TSAN_OPTIONS", Options.c_str(), /*Overwrite=*/1);
}

Expected<std::unique_ptr<Launcher>> Launcher::create(Program Subject,
                                                     Surroundings Around) {
  catchInterruptions();
  prepareThreadSanitizer();
  std::unique_ptr<Launcher> New(
      new Launcher(std::move(Subject), std::move(Around)));
  if (struct stat Input;
      fstat(STDIN_FILENO, &Input) == 0 && S_ISREG(Input.st_mode))
    New->InputStart = lseek(STDIN_FILENO, 0, SEEK_CUR);
  if (Error Failure = New->makeArea())
    return Failure;
  if (Error Failure = New->startCleaner())
    return Failure;
  if (Error Failure = New->Subject.addOption("schedule_area", New->AreaPath))
    return Failure;
  return New;
}

Launcher::~Launcher() {
  Server.reset();
  if (Area >= 0)
    close(Area);
  if (CleanerPipe >= 0)
    close(CleanerPipe);
  if (Cleaner > 0)
    waitpid(Cleaner, nullptr, 0);
  else if (Area >= 0)
    unlink(AreaPath.c_str());
  if (Group)
    munmap(Group, sizeof(*Group));
}

int Launcher::interruption() { return caughtSignal(); }

/// The file goes in /dev/shm if it can, so that the runs write to no disk.
Error Launcher::makeArea() {
  SmallString<128> Temporary;
  sys::path::system_temp_directory(/*ErasedOnReboot=*/true, Temporary);
  std::ignore = sys::fs::make_absolute(Temporary);
  for (const StringRef Folder : {StringRef("/dev/shm"), Temporary.str()}) {
    AreaPath = (Folder + "/tmdb-schedule-XXXXXX").str();
    Area = mkostemp(AreaPath.data(), O_CLOEXEC);
    if (Area >= 0)
      break;
  }
  if (Area < 0)
    return systemError("make the file " + AreaPath);
  return Error::success();
}

/// Kills the leader's process group and those of its children. A fork server
/// may have started a run, with a group of its own, that this process had yet
/// to hear of. The cleaner calls this after a fork of a process with threads,
/// so it must not allocate.
static void killGroups(int Leader) {
  char Path[64], Children[256] = {};
  snprintf(Path, sizeof(Path), "/proc/%d/task/%d/children", Leader, Leader);
  std::ignore = read(open(Path, O_RDONLY), Children, sizeof(Children) - 1);
  for (const StringRef Word : split(Children, ' '))
    if (int Child = 0; !Word.getAsInteger(10, Child) && Child > 1)
      kill(-Child, SIGKILL);
  kill(-Leader, SIGKILL);
}

Error Launcher::startCleaner() {
  void *Shared = mmap(nullptr, sizeof(*Group), PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  int Pipe[2];
  if (Shared == MAP_FAILED || pipe2(Pipe, O_CLOEXEC) != 0)
    return systemError("start a process");
  Group = new (Shared) std::atomic<int>;
  Cleaner = fork();
  if (Cleaner == 0) {
    setsid();
    dup2(Pipe[0], STDIN_FILENO);
    closefrom(STDOUT_FILENO);
    char Byte = 0;
    std::ignore = read(STDIN_FILENO, &Byte, 1);
    if (const int Leader = *Group)
      killGroups(Leader);
    unlink(AreaPath.c_str());
    _exit(0);
  }
  close(Pipe[0]);
  CleanerPipe = Pipe[1];
  return Cleaner < 0 ? systemError("start a process") : Error::success();
}

/// Returns a descriptor for the program's input, or -1 if the program should
/// share this process's.
Expected<int> Launcher::openInput(Streams Mode) const {
  const bool IsOurs = Around.InputFile.empty();
  if (IsOurs && InputStart < 0 && Mode == Streams::Shown)
    return -1;
  // Open the file anew, since runs that shared an offset would disturb each
  // other.
  const char *Path = !IsOurs          ? Around.InputFile.c_str()
                     : InputStart < 0 ? "/dev/null"
                                      : "/proc/self/fd/0";
  const int Input = open(Path, O_RDONLY | O_CLOEXEC);
  if (Input < 0)
    return systemError(Twine("read the program's input, ") + Path);
  if (IsOurs && InputStart > 0)
    lseek(Input, InputStart, SEEK_SET);
  return Input;
}

Error Launcher::explainNoStart(const Run &Done) const {
  const std::string Name = "'" + Subject.path() + "'";
  const StringRef Output = StringRef(Done.Output).rtrim();
  const StringRef LastLine = Output.substr(Output.rfind('\n') + 1);
  const std::string How =
      (Done.TimedOut ? "it timed out"
                     : "it ended with " + Done.Ended.describe()) +
      (LastLine.empty() ? "" : ", after: " + LastLine.take_front(400).str());
  if (Subject.isLinkedWithTmdb())
    return createStringError(Name + " did not start tmdb's scheduler; " + How);
  const bool Succeeded = !Done.TimedOut && Done.Ended.status() == 0;
  return createStringError(
      Name +
      " is not linked with tmdb's runtime, and started nothing that is; build "
      "it with tmdb-clang -fplugin-arg-tmdb-trace" +
      (Succeeded ? "" : " (" + How + ")"));
}

Expected<Run> Launcher::runAfresh(const Plan &Wanted, Streams Mode,
                                  std::chrono::milliseconds Timeout) {
  if (Error Failure = writePlan(Area, Wanted))
    return Failure;
  int Input = -1, Pipe[2] = {-1, -1};
  const std::shared_ptr<void> Close(nullptr, [&](void *) {
    for (const int Each : {Input, Pipe[0]})
      if (Each >= 0)
        close(Each);
  });
  if (Error Failure = openInput(Mode).moveInto(Input))
    return Failure;
  if (Mode == Streams::Captured)
    if (Error Failure = openOutputPipe(Pipe))
      return Failure;
  Expected<int> Child = startChild({Subject, Around.Folder, Input, Pipe[1]});
  if (Pipe[1] >= 0)
    close(Pipe[1]);
  if (!Child)
    return Child.takeError();
  *Group = Mode == Streams::Captured ? *Child : 0;
  const auto MayRunOn = [&] {
    if (Mode != Streams::Shown || Wanted.How != Strategy::Order)
      return false;
    const std::optional<Result> SoFar = expectedToOptional(readResult(Area));
    return SoFar && SoFar->PointsBegun == Wanted.Points.size();
  };
  Run Done;
  awaitChild(*Child, Pipe[0], Timeout, MayRunOn, Done);
  *Group = 0;
  return Done;
}

Expected<Run> Launcher::runByFork(const Plan &Wanted,
                                  std::chrono::milliseconds Timeout) {
  if (!Server) {
    Expected<int> Input = openInput(Streams::Captured);
    if (!Input)
      return Input.takeError();
    if (Error Failure =
            ForkServer::create(Subject, Around.Folder, *Input, *Group)
                .moveInto(Server))
      return Failure;
  }
  if (Error Failure = writePlan(Area, Wanted, Server->request()))
    return Failure;
  Expected<Run> Done = Server->run(Timeout);
  if (Server->isGone()) {
    Server.reset();
    MayFork = false;
  }
  return Done;
}

Expected<Run> Launcher::run(const Plan &Wanted, Streams Mode,
                            std::chrono::milliseconds Timeout) {
  Run Done;
  if (Error Failure = (MayFork && Mode == Streams::Captured
                           ? runByFork(Wanted, Timeout)
                           : runAfresh(Wanted, Mode, Timeout))
                          .moveInto(Done))
    return Failure;
  if (Done.WasInterrupted)
    return Done;
  if (Error Failure = readResult(Area).moveInto(Done.Got))
    return Failure;
  if (Done.Got.Outcome == Verdict::NotStarted)
    return explainNoStart(Done);
  if (Done.Got.Outcome == Verdict::Unsupported)
    return createStringError("cannot schedule '" + Subject.path() +
                             "': " + Done.Got.explanation().trim());
  return Done;
}

static std::vector<std::string> gdbSetup(const Surroundings &Around) {
  std::vector<std::string> Words = {
      "-ex", "python gdb.execute('with breakpoint pending on -- break "
             "__tmdb_schedule_stop', to_string=True)"};
  if (!Around.Folder.empty())
    Words.insert(Words.end(), {"-ex", "set cwd " + Around.Folder});
  return Words;
}

static std::vector<std::string> lldbSetup(const Surroundings &Around) {
  std::vector<std::string> Words = {"-o",
                                    "breakpoint set -n __tmdb_schedule_stop"};
  // lldb takes the rest of the line as the value, so that needs no quotes. But
  // it would evaluate backticks, so a value that has them is left out.
  for (const auto &[Name, Value] :
       {std::pair("launch-working-dir", Around.Folder),
        std::pair("input-path", Around.InputFile)})
    if (!Value.empty() && Value.find_first_of("`\r\n") == std::string::npos)
      Words.insert(Words.end(), {"-o", std::string("settings set target.") +
                                           Name + " " + Value});
  return Words;
}

Expected<int> Launcher::debug(Plan Wanted, Debugger Which,
                              ArrayRef<std::string> DebuggerArguments) {
  Wanted.IsForDebugger = true;
  if (Error Failure = writePlan(Area, Wanted))
    return Failure;
  const bool IsGdb = Which == Debugger::Gdb;
  std::vector<std::string> Words = (IsGdb ? gdbSetup : lldbSetup)(Around);
  append_range(Words, DebuggerArguments);
  Words.insert(Words.end(), {IsGdb ? "--args" : "--", Subject.path()});
  append_range(Words, drop_begin(Subject.command()));
  std::vector<const char *> Given;
  Given.reserve(Words.size());
  for (const std::string &Each : Words)
    Given.push_back(Each.c_str());

  // This process becomes the debugger, which therefore gets the terminal's
  // signals. The debugger inherits the cleaner's pipe, so the area lasts until
  // the debugger ends.
  outs().flush();
  setenv(OptionsVariable, Subject.options().c_str(), /*Overwrite=*/1);
  fcntl(CleanerPipe, F_SETFD, 0);
  makeProcessRepeatable();
  return (IsGdb ? runGdb : runLldb)(Given);
}

} // namespace tmdb::schedule
