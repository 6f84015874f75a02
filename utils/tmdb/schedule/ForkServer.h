// The tool's end of the process that forks each run. ForkRequest, in
// tmdb/areas/ScheduleArea.h, has the protocol.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_FORKSERVER_H
#define TMDB_UTILS_TMDB_SCHEDULE_FORKSERVER_H

#include "utils/tmdb/schedule/Child.h"

namespace tmdb::schedule {

class ForkServer {
public:
  /// It takes over Input. Group is told which process group to kill if this
  /// process dies.
  static llvm::Expected<std::unique_ptr<ForkServer>>
  create(const Program &Subject, const std::string &Folder, int Input,
         std::atomic<int> &Group);
  ~ForkServer();

  /// For the area, in each run.
  area::ForkRequest request() const;

  /// Fills in all but the result. The first run starts the server.
  llvm::Expected<Run> run(std::chrono::milliseconds Timeout);

  /// The process has ended, or was itself the run. There can be no other.
  bool isGone() const { return IsGone; }

private:
  ForkServer(const Program &Subject, const std::string &Folder, int Input,
             std::atomic<int> &Group);
  llvm::Error start();
  /// Returns whether the run, or the server, has ended.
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
