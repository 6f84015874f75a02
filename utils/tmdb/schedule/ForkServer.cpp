// Asks the fork server for runs, and waits for them to end.

#include "utils/tmdb/schedule/ForkServer.h"

#include <csignal>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

using namespace llvm;
using namespace std::chrono;

namespace tmdb::schedule {

ForkServer::ForkServer(const Program &Subject, const std::string &Folder,
                       int Input, std::atomic<int> &Group)
    : Subject(Subject), Folder(Folder), Group(Group), Input(Input),
      InputStart(lseek(Input, 0, SEEK_CUR)) {}

Expected<std::unique_ptr<ForkServer>>
ForkServer::create(const Program &Subject, const std::string &Folder, int Input,
                   std::atomic<int> &Group) {
  std::unique_ptr<ForkServer> New(
      new ForkServer(Subject, Folder, Input, Group));
  if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, New->Socket) != 0)
    return systemError("make a socket");
  if (Error Failure = openOutputPipe(New->Output))
    return Failure;
  return New;
}

ForkServer::~ForkServer() {
  for (const int Each : {Input, Socket[0], Socket[1], Output[0], Output[1]})
    if (Each >= 0)
      close(Each);
  if (Process && !IsGone)
    waitpid(Process, nullptr, 0);
  Group = 0;
}

area::ForkRequest ForkServer::request() const {
  return {Process ? 0 : getpid(), Socket[1]};
}

Error ForkServer::start() {
  Error Failure = startChild({Subject, Folder, Input, Output[1], Socket[1]})
                      .moveInto(Process);
  close(std::exchange(Socket[1], -1));
  close(std::exchange(Output[1], -1));
  Group = Process;
  return Failure;
}

bool ForkServer::receiveStatus(int Flags) {
  while (!Latest.HasEnded && !IsGone) {
    area::RunStatus Status = {};
    const ssize_t Size = recv(Socket[0], &Status, sizeof(Status), Flags);
    if (Size < 0 && errno == EAGAIN)
      return false;
    IsGone = Size == 0 || (Size < 0 && errno != EINTR);
    // Ignore the end of any other process than the run's. Someone may have
    // killed a child that was still waiting for a request.
    if (Size > 0 && (!Status.HasEnded || Status.Process == Latest.Process)) {
      Latest = Status;
      Group = Status.HasEnded ? Process : Status.Process;
    }
  }
  return true;
}

Expected<Run> ForkServer::run(milliseconds Timeout) {
  if (!Process)
    if (Error Failure = start()) {
      IsGone = true;
      return Failure;
    }
  lseek(Input, InputStart, SEEK_SET);
  Latest = {};
  send(Socket[0], "", 1, MSG_NOSIGNAL);
  Run Done;
  const auto Never = [] { return false; };
  awaitEnd({Output[0], Socket[0], [&] { return receiveStatus(MSG_DONTWAIT); }},
           Timeout, Never, Done);
  if (!Latest.HasEnded && Latest.Process) {
    kill(-Latest.Process, SIGKILL);
    receiveStatus(0);
  }
  if (Latest.HasEnded) {
    keepLastOutput(Output[0], Done);
    Done.Ended = Ending::fromWaitStatus(Latest.WaitStatus);
    return Done;
  }
  IsGone = true;
  awaitChild(Process, Output[0], Timeout, Never, Done);
  Group = 0;
  return Done;
}

} // namespace tmdb::schedule
