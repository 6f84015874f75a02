// Describes how a program starts, and starts it in the same way again.

#include "utils/tmdb/record/Launch.h"

#include "utils/tmdb/profile/Profile.h"
#include "utils/tmdb/record/Confinement.h"
#include "utils/tmdb/record/Relocation.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/ADT/StringSet.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Path.h"

#include <csignal>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

using namespace llvm;

namespace tmdb::record {

namespace {
struct Forked {
  int Child;
  std::string Output;
};
} // namespace

/// Runs Body in a child process, and collects what it writes to the pipe until
/// the pipe closes, as it does at an exec.
static Expected<Forked> forkAndListen(function_ref<void(int Pipe)> Body) {
  int Pipe[2];
  if (pipe2(Pipe, O_CLOEXEC) != 0)
    return systemError("make a pipe");
  Forked Result = {fork(), ""};
  if (Result.Child < 0)
    return systemError("start a process");
  if (Result.Child == 0) {
    Body(Pipe[1]);
    _exit(1);
  }
  close(Pipe[1]);
  char Buffer[4096];
  for (ssize_t Size; (Size = read(Pipe[0], Buffer, sizeof(Buffer))) > 0;)
    Result.Output.append(Buffer, Size);
  close(Pipe[0]);
  return Result;
}

/// Asks the dynamic loader, which runs none of the program's code for this.
static Expected<std::vector<std::string>> librariesOf(StringRef Executable) {
  static constexpr char Loader[] = "/lib64/ld-linux-x86-64.so.2";
  // In a real run, $ORIGIN is the folder of the file that a symbolic link leads
  // to.
  SmallString<128> Real;
  std::ignore = sys::fs::real_path(Executable, Real);
  Expected<Forked> Listing = forkAndListen([&](int Pipe) {
    dup2(Pipe, STDOUT_FILENO);
    close(STDERR_FILENO);
    execl(Loader, Loader, "--list", Real.c_str(), nullptr);
  });
  if (!Listing)
    return Listing.takeError();
  waitpid(Listing->Child, nullptr, 0);

  std::vector<std::string> Paths;
  for (const StringRef Line : split(Listing->Output, '\n')) {
    const auto [Name, Found] = Line.trim().rsplit(" (0x").first.split(" => ");
    SmallString<128> Path = Found.empty() ? Name : Found;
    if (!sys::fs::make_absolute(Path) && sys::fs::is_regular_file(Path))
      Paths.emplace_back(Path.str());
  }
  return Paths;
}

bool parseAddresses(StringRef Name, Addresses &Into) {
  const StringRef *Found = find(AddressesNames, Name);
  Into = Addresses(Found - AddressesNames);
  return Found != std::end(AddressesNames);
}

static std::string pathOfDescriptor(const Twine &Process, int Descriptor) {
  // The path goes into the environment, whose size decides the stack's
  // addresses. So it is padded to a fixed length.
  constexpr size_t Length = 32;
  const std::string Path =
      ("/proc/" + Process + "/fd/" + Twine(Descriptor)).str();
  return std::string(Length - Path.size(), '/') + Path;
}

static constexpr unsigned QueryPersonality = 0xffffffff;

static bool turnOffRandomization() {
  return personality(personality(QueryPersonality) | ADDR_NO_RANDOMIZE) >= 0;
}

/// Process 0 is this one.
static bool setStackLimit(int Process, uint64_t Limit) {
  rlimit Stack = {};
  getrlimit(RLIMIT_STACK, &Stack);
  Stack.rlim_cur = Limit;
  return prlimit(Process, RLIMIT_STACK, &Stack, nullptr) == 0;
}

/// Gives this process what the program inherits.
static void prepareProcess(const Launch &Wanted) {
  if (Wanted.Placement == Addresses::Unrandomized)
    turnOffRandomization();
  if (!setStackLimit(0, Wanted.StackLimit))
    warn(toString(systemError("set the recorded stack limit")) +
         "; addresses may differ");
  if (Wanted.Placement == Addresses::Relocated &&
      Wanted.StackLimit > HighestStackLimitAtExec)
    setStackLimit(0, HighestStackLimitAtExec);
  if (chdir(Wanted.Folder.c_str()) != 0)
    warn(toString(
        systemError("enter the recorded folder '" + Wanted.Folder + "'")));
}

/// Returns only on failure.
static Error execute(const Launch &Wanted, StringRef AreaPath) {
  std::vector<std::string> Environment = Wanted.Environment;
  Environment.push_back((Twine(OptionsVariable) + "=" + Wanted.Options +
                         (Wanted.Options.empty() ? "" : ":") +
                         "recording_area=" + AreaPath)
                            .str());
  execve(Wanted.Command.front().c_str(), pointersTo(Wanted.Command).data(),
         pointersTo(Environment).data());
  return systemError("run '" + Wanted.Command.front() + "'");
}

/// Makes this process stop after its exec. It blocks signals, so that none
/// stops it before then.
static Error beTracedByParent() {
  sigset_t Blocked;
  sigfillset(&Blocked);
  sigdelset(&Blocked, SIGTRAP);
  sigprocmask(SIG_SETMASK, &Blocked, nullptr);
  if (ptrace(PTRACE_TRACEME, 0, nullptr, nullptr) != 0)
    return systemError("trace the program");
  return Error::success();
}

/// For a child that has called beTracedByParent. Relocates it if necessary, and
/// detaches from it. With IsHeld, the child stays stopped.
static Error placeAndRelease(const Launch &Wanted, int Child,
                             const sigset_t &Mask, bool IsHeld) {
  waitpid(Child, nullptr, 0);
  if (Wanted.Placement == Addresses::Relocated) {
    if (Error Failure = relocate(Child))
      return Failure;
    setStackLimit(Child, Wanted.StackLimit);
  }
  if (IsHeld)
    kill(Child, SIGSTOP);
  if (ptrace(PTRACE_SETSIGMASK, Child, sizeof(uint64_t), &Mask) != 0 ||
      ptrace(PTRACE_DETACH, Child, nullptr, nullptr) != 0)
    return systemError("trace the program");
  if (IsHeld)
    waitpid(Child, nullptr, WUNTRACED);
  return Error::success();
}

static void discard(int Child) {
  kill(Child, SIGKILL);
  waitpid(Child, nullptr, 0);
}

/// The child calls Become, which returns only on failure. The program starts
/// with the signals in Mask blocked.
static Expected<int> spawn(const Launch &Wanted, const sigset_t &Mask,
                           bool IsHeld, function_ref<Error()> Become) {
  const bool IsTraced = IsHeld || Wanted.Placement == Addresses::Relocated;
  Expected<Forked> Started = forkAndListen([&](int Pipe) {
    sigprocmask(SIG_SETMASK, &Mask, nullptr);
    Error Failure = IsTraced ? beTracedByParent() : Error::success();
    const std::string Why = toString(Failure ? std::move(Failure) : Become());
    std::ignore = write(Pipe, Why.data(), Why.size());
  });
  if (!Started)
    return Started.takeError();
  if (Started->Output.empty() && IsTraced)
    Started->Output =
        toString(placeAndRelease(Wanted, Started->Child, Mask, IsHeld));
  if (Started->Output.empty())
    return Started->Child;
  discard(Started->Child);
  return createStringError(Started->Output);
}

/// Checks that the system allows the launch's Placement. None of the program's
/// code runs for this.
static Error tryPlacement(const Launch &Wanted) {
  if (Wanted.Placement == Addresses::Unrandomized) {
    const int Before = personality(QueryPersonality);
    if (!turnOffRandomization())
      return systemError("turn off address randomization");
    personality(Before);
    return Error::success();
  }
  Expected<int> Child = spawn(Wanted, /*Mask=*/{}, /*IsHeld=*/true, [&] {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    return execute(Wanted, "");
  });
  if (Child)
    discard(*Child);
  return Child.takeError();
}

static void choosePlacement(Launch &Made) {
  std::vector<std::string> Refusals;
  for (const Addresses Way : {Addresses::Unrandomized, Addresses::Relocated}) {
    Made.Placement = Way;
    Refusals.push_back(toString(tryPlacement(Made)));
    if (Refusals.back().empty())
      return;
  }
  Made.Placement = Addresses::Random;
  warn(join(Refusals, ", and ") + "; a replay will have other addresses, and "
                                  "may diverge or leave aborts unexplained");
}

Expected<Launch> Launch::describe(const Program &Subject) {
  Launch Made;
  SmallString<128> Folder, Path(Subject.path());
  if (sys::fs::current_path(Folder) || sys::fs::make_absolute(Path))
    return systemError("find the current folder");
  // Resolve links in the folder but not in the file's name, as a debugger does.
  if (SmallString<128> Parent;
      !sys::fs::real_path(sys::path::parent_path(Path), Parent)) {
    sys::path::append(Parent, sys::path::filename(Path));
    Path = Parent;
  }
  if (access(Path.c_str(), X_OK) != 0)
    return systemError("run '" + Subject.path() + "'");
  Made.Folder = Folder.str();
  Made.Command = Subject.command();
  Made.Command.front() = Path.str();
  Made.Options = Subject.options();

  // Leave out malformed and repeated variables. getenv cannot see them, and a
  // debugger would not pass them on.
  StringSet<> Names = {"", OptionsVariable};
  for (const std::string &Each : Subject.environment())
    if (StringRef(Each).contains('=') &&
        Names.insert(StringRef(Each).split('=').first).second)
      Made.Environment.push_back(Each);
  rlimit Stack = {};
  getrlimit(RLIMIT_STACK, &Stack);
  Made.StackLimit = Stack.rlim_cur;

  Expected<std::vector<std::string>> Files = librariesOf(Path);
  if (!Files)
    return Files.takeError();
  Files->insert(Files->begin(), Made.Command.front());
  if (none_of(*Files, isLinkedWithTmdb))
    return createStringError("'" + Subject.path() +
                             "' is not linked with tmdb's runtime; build it "
                             "with tmdb-clang, and name the executable itself, "
                             "not a script");
  for (const std::string &File : *Files)
    Made.Binaries.push_back({File, profile::identityOf(File).value_or("")});
  choosePlacement(Made);
  return Made;
}

void Launch::settleAddresses() {
  constexpr char Consequence[] =
      "; so the replay's addresses differ from the recorded ones, and it may "
      "diverge or leave aborts unexplained";
  if (Placement == Addresses::Random) {
    warn(Twine("the run was recorded at random addresses") + Consequence);
  } else if (Error Failure = tryPlacement(*this)) {
    warn(toString(std::move(Failure)) + Consequence);
    Placement = Addresses::Random;
  }
}

Expected<int> Launch::start(StringRef AreaPath,
                            function_ref<void()> Prepare) const {
  return spawn(*this, holdSignals(), /*IsHeld=*/false, [&] {
    Prepare();
    prepareProcess(*this);
    return execute(*this, AreaPath);
  });
}

Error Launch::becomeReplay(const Replay &How) const {
  prepareProcess(*this);
  Expected<int> Area = confine(How.AreaPath, How.ProfileFolder);
  if (!Area)
    return Area.takeError();
  // Landlock forbids the descriptors of other processes.
  return execute(*this, pathOfDescriptor("self", *Area));
}

Expected<int> Launch::startReplay(const Replay &How) const {
  return spawn(*this, holdSignals(), How.IsHeld, [&] {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (!How.ShowsOutput) {
      const int Nothing = open("/dev/null", O_WRONLY);
      dup2(Nothing, STDOUT_FILENO);
      dup2(Nothing, STDERR_FILENO);
    }
    return becomeReplay(How);
  });
}

Expected<AreaFile> AreaFile::create(Kept Where) {
  if (Where == Kept::InMemory) {
    const int Descriptor = memfd_create("tmdb", MFD_CLOEXEC);
    if (Descriptor < 0)
      return systemError("make a file in memory");
    return AreaFile(Descriptor);
  }
  SmallString<128> Folder;
  sys::path::system_temp_directory(/*ErasedOnReboot=*/true, Folder);
  std::string Name = (Folder + "/tmdb-area-XXXXXX").str();
  const int Descriptor = mkostemp(Name.data(), O_CLOEXEC);
  if (Descriptor < 0)
    return systemError("make a file in " + Folder);
  unlink(Name.c_str());
  return AreaFile(Descriptor);
}

Expected<AreaFile> AreaFile::forDebugger(StringRef Bytes, StringRef What) {
  Expected<AreaFile> File = create(Kept::InMemory);
  if (!File)
    return File;
  if (write(File->Descriptor, Bytes.data(), Bytes.size()) !=
      ssize_t(Bytes.size()))
    return systemError("pass " + What + " to the debugger");
  File->keepOpen();
  return File;
}

AreaFile::~AreaFile() {
  if (Descriptor >= 0)
    close(Descriptor);
}

void AreaFile::keepOpen() { fcntl(Descriptor, F_SETFD, 0); }

std::string AreaFile::path() const {
  return pathOfDescriptor(Twine(getpid()), Descriptor);
}

} // namespace tmdb::record
