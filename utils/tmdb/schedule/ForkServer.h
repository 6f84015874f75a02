// The command's end of a fork server: a process of the program that has been
// loaded once, and forks each run. ForkRequest, in tmdb/areas/ScheduleArea.h,
// has the protocol.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_FORKSERVER_H
#define TMDB_UTILS_TMDB_SCHEDULE_FORKSERVER_H

#include "utils/tmdb/schedule/Child.h"

namespace tmdb::schedule {

class ForkServer {
public:
  /// The server owns the descriptor Input. It keeps Group set to the process
  /// group that must be killed if this process dies.
  static llvm::Expected<std::unique_ptr<ForkServer>>
  create(const Program &Subject, const std::string &Folder, int Input,
         std::atomic<int> &Group);
  ~ForkServer();

  /// The request to write into the area before each run.
  area::ForkRequest request() const;

  /// Fills in all of the run but its result. The first call starts the server.
  llvm::Expected<Run> run(std::chrono::milliseconds Timeout);

  /// Whether the server has ended, or could not fork and was itself the run. It
  /// then takes no more runs.
  bool isGone() const { return IsGone; }

private:
  ForkServer(const Program &Subject, const std::string &Folder, int Input,
             std::atomic<int> &Group);
  llvm::Error start();
  /// Reads the server's messages, with those flags for recv. Returns whether
  /// the run, or the server, has ended.
  bool receiveStatus(int Flags);

  const Program &Subject;
  const std::string &Folder;
  std::atomic<int> &Group;
  const int Input;
  const off_t InputStart;
  /// The first of each is this process's end.
  int Socket[2] = {-1, -1}, Output[2] = {-1, -1};
  int Process = 0;
  area::RunStatus Latest = {};
  bool IsGone = false;
};

} // namespace tmdb::schedule

#endif
