// Starts the program with clone and exec, and polls for its output and its end.

#include "utils/tmdb/schedule/Child.h"

#include <csignal>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <sys/eventfd.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

using namespace llvm;
using namespace std::chrono;

namespace tmdb::schedule {

/// How much of the end of the output is kept. It is enough for any report of a
/// sanitizer.
static constexpr size_t OutputKept = size_t{4} << 20;

static std::atomic<int> Caught;
/// An eventfd that is readable from the first interruption on, and so wakes
/// every thread's poll.
static int InterruptionEvent = -1;

static void noteSignal(int Signal) {
  const int Saved = errno;
  Caught = Signal;
  eventfd_write(InterruptionEvent, 1);
  errno = Saved;
}

void catchInterruptions() {
  if (InterruptionEvent >= 0)
    return;
  InterruptionEvent = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  // If SIGCHLD were ignored, the program's exit status would be lost.
  signal(SIGCHLD, SIG_DFL);
  for (const int Signal : {SIGINT, SIGQUIT, SIGTERM, SIGHUP})
    if (signal(Signal, noteSignal) == SIG_IGN)
      signal(Signal, SIG_IGN);
}

int caughtSignal() { return Caught; }

void makeProcessRepeatable() {
  // Ignore errors. A container may forbid either call, and most programs repeat
  // all the same.
  if (const int Cpu = sched_getcpu(); Cpu >= 0) {
    cpu_set_t Only;
    CPU_ZERO(&Only);
    CPU_SET(Cpu, &Only);
    sched_setaffinity(0, sizeof(Only), &Only);
  }
  constexpr unsigned Query = 0xffffffff;
  personality(personality(Query) | ADDR_NO_RANDOMIZE);
}

namespace {
struct Launch {
  const ChildSetup &Setup;
  std::vector<char *> Words, Environment;
  int Parent = getpid();
  int Failure = 0;
};
} // namespace

/// Runs in the parent's memory, so it must not allocate.
static int becomeProgram(void *Argument) {
  Launch &Job = *static_cast<Launch *>(Argument);
  const ChildSetup &Setup = Job.Setup;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != Job.Parent)
    return 1;
  if (Setup.Input >= 0)
    dup2(Setup.Input, STDIN_FILENO);
  if (Setup.Output >= 0) {
    dup2(Setup.Output, STDOUT_FILENO);
    dup2(Setup.Output, STDERR_FILENO);
    setpgid(0, 0);
    const rlimit None = {};
    setrlimit(RLIMIT_CORE, &None);
  }
  if (Setup.Kept >= 0)
    fcntl(Setup.Kept, F_SETFD, 0);
  makeProcessRepeatable();
  if (Setup.Folder.empty() || chdir(Setup.Folder.c_str()) == 0)
    execve(Setup.Subject.path().c_str(), Job.Words.data(),
           Job.Environment.data());
  Job.Failure = errno;
  return 1;
}

Expected<int> startChild(const ChildSetup &Setup) {
  const std::vector<std::string> Environment = Setup.Subject.environment();
  Launch Job = {Setup, pointersTo(Setup.Subject.command()),
                pointersTo(Environment)};
  // posix_spawn cannot do the setup, and fork would copy LLVM's page tables.
  alignas(16) char Stack[size_t{64} << 10];
  const int Child = clone(becomeProgram, std::end(Stack),
                          CLONE_VM | CLONE_VFORK | SIGCHLD, &Job);
  if (Child > 0 && !Job.Failure)
    return Child;
  const int Failure = Child < 0 ? errno : Job.Failure;
  if (Child > 0)
    waitpid(Child, nullptr, 0);
  return createStringError("cannot run '" + Setup.Subject.path() +
                           "': " + strerror(Failure));
}

/// Reads once from the pipe, and returns the result of read.
static ssize_t keepOutput(int Output, std::string &Kept) {
  char Buffer[size_t{64} << 10];
  const ssize_t Size = read(Output, Buffer, sizeof(Buffer));
  if (Size > 0)
    Kept.append(Buffer, Size);
  if (Kept.size() > 2 * OutputKept)
    Kept.erase(0, Kept.size() - OutputKept);
  return Size;
}

/// Leaves the child unreaped, so that its number cannot be reused.
static bool hasEnded(int Child) {
  siginfo_t Details = {};
  return waitid(P_PID, Child, &Details, WEXITED | WNOHANG | WNOWAIT) != 0 ||
         Details.si_pid;
}

void awaitEnd(const RunWatch &What, milliseconds Timeout,
              function_ref<bool()> MayRunOn, Run &Done) {
  const auto Deadline = steady_clock::now() + Timeout;
  const int Pause = What.News < 0 ? 1 : 50;
  pollfd Files[] = {{What.Output, POLLIN, 0},
                    {What.News, POLLIN, 0},
                    {InterruptionEvent, POLLIN, 0}};
  while (!What.HasEnded() && !Caught && !Done.TimedOut) {
    if (poll(Files, std::size(Files), Pause) > 0 && Files[0].revents &&
        keepOutput(What.Output, Done.Output) == 0)
      Files[0].fd = -1;
    if (Timeout != 0ms && steady_clock::now() > Deadline) {
      Done.TimedOut = !What.HasEnded() && !MayRunOn();
      Timeout = 0ms;
    }
  }
  Done.WasInterrupted = Caught;
}

void keepLastOutput(int Output, Run &Done) {
  // The reads are bounded, since a process that left the group may keep
  // writing.
  constexpr int MostReads = 32;
  for (int Reads = 0; Reads != MostReads; ++Reads)
    if (keepOutput(Output, Done.Output) <= 0)
      break;
}

void awaitChild(int Child, int Output, milliseconds Timeout,
                function_ref<bool()> MayRunOn, Run &Done) {
  // This fails before Linux 5.3, and awaitEnd then polls every millisecond.
  const int Handle = syscall(SYS_pidfd_open, Child, 0);
  awaitEnd({Output, Handle, [&] { return hasEnded(Child); }}, Timeout, MayRunOn,
           Done);
  kill(Child, SIGKILL);
  if (Output >= 0) {
    kill(-Child, SIGKILL);
    keepLastOutput(Output, Done);
  }
  int Status = 0;
  waitpid(Child, &Status, 0);
  Done.Ended = Ending::fromWaitStatus(Status);
  if (Handle >= 0)
    close(Handle);
}

Error openOutputPipe(int (&Ends)[2]) {
  if (pipe2(Ends, O_CLOEXEC) != 0)
    return systemError("make a pipe");
  fcntl(Ends[0], F_SETFL, O_NONBLOCK);
  // Make the pipe large, since a thread that blocks on a full one becomes
  // uncontrolled.
  fcntl(Ends[0], F_SETPIPE_SZ, 1 << 20);
  return Error::success();
}

} // namespace tmdb::schedule
