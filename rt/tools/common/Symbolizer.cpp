// Starts llvm-symbolizer, and talks to it over a socket, which unlike a pipe
// can be written without the risk of SIGPIPE.
#include "tools/common/Symbolizer.h"

#include "platform/SystemCalls.h"
#include "support/Vector.h"
#include "tools/common/Stacks.h"

#include <fcntl.h>
#include <iterator>
#include <limits.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

// The name for clone that sanitizers do not intercept.
extern "C" [[gnu::visibility("default")]] int
__clone(int (*Function)(void *), void *Stack, int Flags, void *Argument, ...);

namespace tmdb {
namespace {

/// The arguments and the stacks of the two child processes that start the
/// symbolizer. Both share this process's memory until the exec.
struct Launch {
  char Program[PATH_MAX];
  const char *Arguments[6];
  const char *Environment[3];
  int Socket;
  alignas(16) char Stacks[2][4 * PageSize];
};

/// A socket to one running llvm-symbolizer.
class Connection {
public:
  /// Starts a symbolizer. If Object is not null, the symbolizer reads only that
  /// file, and each question is a bare offset.
  void open(const char *Object);
  /// Compares the socket's inode, because the program may have closed the
  /// descriptor and reused its number.
  bool isOpen() const { return Inode && inodeOf(Socket) == Inode; }
  void close();
  /// Sends one line, and returns the one line of the answer, or null.
  char *ask(const char *Question) const;

private:
  static ino_t inodeOf(int Descriptor);

  int Socket = 0;
  ino_t Inode = 0;
};

} // namespace

static constinit Connection Shared;
static constinit Vector<char> Answer;
/// After this many failures in a row, no more questions are asked.
static constexpr unsigned MostFailures = 3;
static unsigned Failures;

static bool isProgram(const char *Path) { return sys::access(Path, X_OK) == 0; }

static bool findProgram(char (&Path)[PATH_MAX]) {
  const char *Name = *GivenSymbolizer             ? GivenSymbolizer
                     : isProgram(TMDB_SYMBOLIZER) ? TMDB_SYMBOLIZER
                                                  : "llvm-symbolizer";
  if (strchr(Name, '/'))
    return snprintf(Path, PATH_MAX, "%s", Name) < PATH_MAX && isProgram(Path);
  for (const char *Folder = getenv("PATH"); Folder && *Folder;) {
    const int Length = strcspn(Folder, ":");
    if (Length &&
        snprintf(Path, PATH_MAX, "%.*s/%s", Length, Folder, Name) < PATH_MAX &&
        isProgram(Path))
      return true;
    Folder += Length + (Folder[Length] == ':');
  }
  return false;
}

/// Returns the environment's `NAME=value` entry, or Otherwise. The symbolizer
/// gets only a few chosen entries, since others could preload the program's
/// libraries, change its output or make it fetch files from a server.
static const char *environmentEntry(const char *Name, const char *Otherwise) {
  const char *Value = getenv(Name);
  return Value ? Value - strlen(Name) - 1 : Otherwise;
}

static void closeFrom(int First) {
  if (sys::close_range(First, UINT_MAX, 0) == 0)
    return;
  rlimit Limit = {};
  sys::getrlimit(RLIMIT_NOFILE, &Limit);
  for (rlim_t Each = First; Each < Limit.rlim_cur; ++Each)
    sys::close(Each);
}

static int becomeSymbolizer(void *Given) {
  const auto &Plan = *static_cast<const Launch *>(Given);
  sys::dup3(Plan.Socket, STDIN_FILENO, 0);
  sys::dup3(Plan.Socket, STDOUT_FILENO, 0);
  closeFrom(STDERR_FILENO);
  sys::open("/dev/null", O_WRONLY);
  // In a session of its own, the symbolizer gets none of the terminal's
  // signals.
  sys::setsid();
  const uint64_t NoSignals = 0;
  sys::rt_sigprocmask(SIG_SETMASK, &NoSignals, nullptr, sizeof(NoSignals));
  sys::execve(Plan.Program, Plan.Arguments, Plan.Environment);
  return 1;
}

/// The program must not see the symbolizer as its child. A child that has no
/// exit signal is hidden from SIGCHLD and from wait, but an exec would give it
/// one. So this function runs in such a hidden child, which starts the
/// symbolizer and exits, leaving the symbolizer an orphan.
static int startOrphan(void *Given) {
  auto &Plan = *static_cast<Launch *>(Given);
  __clone(becomeSymbolizer, std::end(Plan.Stacks[1]),
          CLONE_VM | CLONE_VFORK | SIGCHLD, &Plan);
  return 0;
}

static void launch(Launch &Plan, const char *Object) {
  Plan.Arguments[0] = Plan.Program;
  Plan.Arguments[1] = "--output-style=JSON";
  Plan.Arguments[2] = "--inlines";
  Plan.Arguments[3] = Object ? "--obj" : nullptr;
  Plan.Arguments[4] = Object;
  Plan.Environment[0] = environmentEntry("PATH", "PATH=/usr/bin:/bin");
  Plan.Environment[1] = environmentEntry("LD_LIBRARY_PATH", nullptr);
  const SignalGuard Guard;
  const auto Start = [&](int ExitSignal) {
    return __clone(startOrphan, std::end(Plan.Stacks[0]),
                   CLONE_VM | CLONE_VFORK | ExitSignal, &Plan);
  };
  int Child = Start(0);
  // qemu-user refuses to make a child that has no exit signal.
  if (Child < 0 && errno == EINVAL)
    Child = Start(SIGCHLD);
  if (Child > 0)
    sys::wait4(Child, nullptr, __WALL, nullptr);
}

/// Moves a descriptor above 2. If the program has closed a standard stream, a
/// new socket may have been given that stream's number.
static int moveUp(int Descriptor) {
  const int Moved = sys::fcntl(Descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  sys::close(Descriptor);
  return Moved;
}

ino_t Connection::inodeOf(int Descriptor) {
  struct stat Status = {};
  sys::fstat(Descriptor, &Status);
  return S_ISSOCK(Status.st_mode) ? Status.st_ino : 0;
}

void Connection::open(const char *Object) {
  auto &Plan = *static_cast<Launch *>(mapPages(sizeof(Launch), "a symbolizer"));
  int Ends[2] = {};
  if (findProgram(Plan.Program) &&
      !sys::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, Ends)) {
    Socket = moveUp(Ends[0]);
    Inode = inodeOf(Socket);
    Plan.Socket = moveUp(Ends[1]);
    if (Inode && Plan.Socket >= 0)
      launch(Plan, Object);
    sys::close(Plan.Socket);
  }
  unmapPages(&Plan, sizeof(Launch));
}

void Connection::close() {
  if (isOpen())
    sys::close(Socket);
  Inode = 0;
}

char *Connection::ask(const char *Question) const {
  const long Length = strlen(Question);
  if (!isOpen() ||
      sys::sendto(Socket, Question, Length, MSG_NOSIGNAL, nullptr, 0) != Length)
    return nullptr;
  // ppoll leaves the remaining time here, so signals do not prolong the wait.
  timespec Patience = {60, 0};
  for (Answer.clear(); Answer.empty() || Answer.back() != '\n';) {
    pollfd Wanted = {Socket, POLLIN, 0};
    const long Ready = sys::ppoll(&Wanted, 1, &Patience, nullptr);
    if (Ready == -EINTR)
      continue;
    const std::span<char> Part = Answer.room();
    const long Read =
        Ready > 0 ? sys::read(Socket, Part.data(), Part.size()) : 0;
    if (Read <= 0)
      return nullptr;
    Answer.extend(Read);
  }
  Answer.back() = 0;
  return Answer.begin();
}

char *askSymbolizer(const char *Module, uintptr_t Offset) {
  if (Failures == MostFailures || strlen(Module) >= PATH_MAX)
    return nullptr;
  static char Question[PATH_MAX + 32];
  char *Line;
  // The symbolizer's input has quotes but no escapes. A path that cannot be
  // quoted goes on the command line of a symbolizer that is started just for
  // it.
  const char Quote = strchr(Module, '"') ? '\'' : '"';
  if (strchr(Module, Quote) || strpbrk(Module, "\r\n")) {
    Connection Single;
    Single.open(Module);
    snprintf(Question, sizeof(Question), "0x%zx\n", Offset);
    Line = Single.ask(Question);
    Single.close();
  } else {
    if (!Shared.isOpen())
      Shared.open(nullptr);
    snprintf(Question, sizeof(Question), "CODE %c%s%c 0x%zx\n", Quote, Module,
             Quote, Offset);
    Line = Shared.ask(Question);
    if (!Line)
      Shared.close();
  }
  Failures = Line ? 0 : Failures + 1;
  return Line;
}

void forgetSymbolizer() {
  Shared.close();
  // Another thread may have been growing the buffer at the fork, so the child
  // abandons it rather than freeing it.
  Answer = {};
}

} // namespace tmdb
