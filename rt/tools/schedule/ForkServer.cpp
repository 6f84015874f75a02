// Forks each run of a search from a process that has been loaded once, and has
// run none of the program's code. The server keeps two children, so that one is
// ready for a request while the other is being replaced.
#include "tools/schedule/Scheduler.h"

#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/single_threaded.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

namespace tmdb::schedule {

static bool tell(int Socket, const area::RunStatus &Status) {
  return send(Socket, &Status, sizeof(Status), MSG_NOSIGNAL) == sizeof(Status);
}

/// A child waits here until the command asks for a run.
static void awaitRequest(int Socket, pid_t Server) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  setpgid(0, 0);
  char Request = 0;
  if (getppid() != Server || read(Socket, &Request, 1) != 1 ||
      !tell(Socket, {getpid(), false, 0}))
    _exit(0);
  close(Socket);
  // Stay on one processor, as the command arranges for a process that it starts
  // itself. A switch between threads is much cheaper there.
  cpu_set_t Only;
  CPU_ZERO(&Only);
  CPU_SET(sched_getcpu(), &Only);
  sched_setaffinity(0, sizeof(Only), &Only);
}

/// Waits for a run to end, and tells the command. Returns whether the command
/// is still there.
static bool reportEnd(int Socket) {
  siginfo_t Ended = {};
  while (waitid(P_ALL, 0, &Ended, WEXITED | WNOWAIT))
    if (errno != EINTR)
      return false;
  // Kill what the run left behind. Until the child is reaped, no other process
  // group can have its number.
  kill(-Ended.si_pid, SIGKILL);
  int Status = 0;
  waitpid(Ended.si_pid, &Status, 0);
  return tell(Socket, {Ended.si_pid, true, Status});
}

void forkRuns(area::ForkRequest Asked) {
  constexpr unsigned Children = 2;
  // Refuse if a library has started threads, which a fork would lose. Also
  // refuse if another tool, such as the history, is on, since it follows this
  // process and not a child.
  if (!__libc_single_threaded || (conditions() & ToolsOn)) {
    close(Asked.Socket);
    return;
  }
  // The server must outlive the command's thread that started it. It ends when
  // the socket closes instead.
  prctl(PR_SET_PDEATHSIG, 0);
  if (cpu_set_t All; !sched_getaffinity(Asked.Parent, sizeof(All), &All))
    sched_setaffinity(0, sizeof(All), &All);
  const pid_t Server = getpid();
  for (unsigned Count = 1;; ++Count) {
    const pid_t Child = fork();
    if (!Child)
      return awaitRequest(Asked.Socket, Server);
    if (Child < 0)
      fatal("cannot fork a run: %m");
    if (Count >= Children && !reportEnd(Asked.Socket))
      break;
  }
  while (wait(nullptr) > 0)
    ;
  _exit(0);
}

} // namespace tmdb::schedule
