// Finds a program, starts it, and passes signals on while it runs.

#include "utils/common/Program.h"

#include "rdm/reports/ProgramFile.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Program.h"

#include <csignal>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

using namespace llvm;

namespace tmdb {

Ending Ending::fromWaitStatus(int Status) {
  return WIFSIGNALED(Status) ? Ending{true, WTERMSIG(Status)}
                             : Ending{false, WEXITSTATUS(Status)};
}

std::string Ending::describe() const {
  return (BySignal ? "signal " : "exit ") + std::to_string(Number);
}

Program::Program(std::string Path, std::vector<std::string> Command)
    : Path(std::move(Path)), Command(std::move(Command)) {
  if (const char *Inherited = getenv(OptionsVariable))
    RuntimeOptions = Inherited;
}

Expected<Program> Program::find(std::vector<std::string> Command,
                                StringRef Folder) {
  const std::string &Name = Command.front();
  if (Name.empty())
    return createStringError("the program's name is empty");
  ErrorOr<std::string> Path = sys::findProgramByName(Name);
  if (!Path)
    return createStringError(
        "cannot find '" + Name + "' on PATH" +
        (sys::fs::can_execute(Name) ? "; did you mean './" + Name + "'?" : ""));
  if (!Folder.empty() && Name.find('/') != std::string::npos && Name[0] != '/')
    *Path = (Folder + "/" + Name).str();
  return Program(std::move(*Path), std::move(Command));
}

bool isLinkedWithTmdb(const std::string &Path) {
  const auto File = expectedToOptional(readRegularFile(Path, /*Copy=*/false));
  const StringRef Bytes = File ? (*File)->getBuffer() : "";
  // A static link has the runtime's strings, even if it is stripped.
  return Bytes.starts_with("\177ELF") &&
         (Bytes.contains("libtmdb_rt.so") || Bytes.contains(OptionsVariable));
}

Expected<OutputFile> Program::prepareOutput(StringRef Subcommand,
                                            StringRef Name) const {
  if (sys::fs::equivalent(Name, Path))
    return usageError(Subcommand, "-o names the program itself");
  return OutputFile::prepare(Name);
}

Error Program::addOption(StringRef Name, StringRef Value) {
  StringRef Quote;
  if (Value.find_first_of(":, \t\r\n=;'\"") != StringRef::npos) {
    Quote = Value.contains('\'') ? "\"" : "'";
    if (Value.contains(Quote))
      return createStringError("cannot pass " + Value + " in " +
                               OptionsVariable +
                               ": it has both kinds of quotation mark");
  }
  if (!RuntimeOptions.empty())
    RuntimeOptions += ':';
  RuntimeOptions += (Name + "=" + Quote + Value + Quote).str();
  return Error::success();
}

static constexpr int Interruptions[] = {SIGINT, SIGQUIT, SIGTERM, SIGHUP};

static sigset_t awaitedSignals() {
  sigset_t Signals;
  sigemptyset(&Signals);
  sigaddset(&Signals, SIGCHLD);
  for (const int Signal : Interruptions)
    sigaddset(&Signals, Signal);
  return Signals;
}

const sigset_t &holdSignals() {
  static const sigset_t Original = [] {
    // If SIGCHLD were ignored, the kernel would discard the program's status.
    signal(SIGCHLD, SIG_DFL);
    const sigset_t Awaited = awaitedSignals();
    sigset_t Before;
    sigprocmask(SIG_BLOCK, &Awaited, &Before);
    return Before;
  }();
  return Original;
}

std::vector<std::string> Program::environment() const {
  const std::string Prefix = std::string(OptionsVariable) + "=";
  std::vector<std::string> Settings;
  for (char **Each = environ; *Each; ++Each)
    if (!StringRef(*Each).starts_with(Prefix))
      Settings.emplace_back(*Each);
  Settings.push_back(Prefix + RuntimeOptions);
  return Settings;
}

std::vector<char *> pointersTo(const std::vector<std::string> &Strings) {
  std::vector<char *> Pointers;
  Pointers.reserve(Strings.size() + 1);
  for (const std::string &Each : Strings)
    Pointers.push_back(const_cast<char *>(Each.c_str()));
  Pointers.push_back(nullptr);
  return Pointers;
}

Error Program::start() {
  const std::vector<std::string> Settings = environment();
  const std::vector<char *> Words = pointersTo(Command),
                            Environment = pointersTo(Settings);

  posix_spawnattr_t Attributes;
  posix_spawnattr_init(&Attributes);
  posix_spawnattr_setsigmask(&Attributes, &holdSignals());
  posix_spawnattr_setflags(&Attributes, POSIX_SPAWN_SETSIGMASK);
  const int Failure =
      posix_spawn(&ProcessId, Path.c_str(), nullptr, &Attributes, Words.data(),
                  Environment.data());
  posix_spawnattr_destroy(&Attributes);
  if (Failure)
    return createStringError("cannot run '" + Path + "': " + strerror(Failure));
  return Error::success();
}

static bool HasPassedSignal;

bool wasInterrupted() {
  // A signal to the whole group may end the child first. waitForChild() then
  // returns while this process's own copy of the signal is still pending.
  sigset_t Pending;
  sigpending(&Pending);
  return HasPassedSignal || any_of(Interruptions, [&](int Signal) {
           return sigismember(&Pending, Signal);
         });
}

std::optional<Ending> waitForChild(int Child, std::chrono::milliseconds Limit) {
  using namespace std::chrono;
  const auto Deadline = steady_clock::now() + Limit;
  const sigset_t Awaited = awaitedSignals();
  for (;;) {
    int Status = 0;
    if (waitpid(Child, &Status, WNOHANG) == Child)
      return Ending::fromWaitStatus(Status);
    const nanoseconds Left = Deadline - steady_clock::now();
    if (Left <= 0ns)
      return std::nullopt;
    const timespec Timeout = {Left / 1s, (Left % 1s).count()};
    siginfo_t Details;
    const int Signal = sigtimedwait(&Awaited, &Details, &Timeout);
    if (Signal < 0 || Signal == SIGCHLD)
      continue;
    HasPassedSignal = true;
    // A key such as Ctrl-C signals the whole group, so passing that signal on
    // would give it to the child twice.
    const bool HasItAlready = Details.si_code == SI_KERNEL &&
                              Signal != SIGHUP && getpgid(Child) == getpgrp();
    if (!HasItAlready)
      kill(Child, Signal);
  }
}

} // namespace tmdb
