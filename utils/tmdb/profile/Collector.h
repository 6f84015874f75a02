// Gathers what the processes of a run count.
#ifndef TMDB_UTILS_TMDB_PROFILE_COLLECTOR_H
#define TMDB_UTILS_TMDB_PROFILE_COLLECTOR_H

#include "utils/common/Program.h"
#include "utils/tmdb/profile/Area.h"

namespace tmdb::profile {

/// Reads the folder into which the processes write, and removes it.
class Collector {
public:
  static llvm::Expected<std::string> makeFolder();
  /// The run's time counts from here.
  explicit Collector(std::string Folder) : Folder(std::move(Folder)) {}
  ~Collector();

  /// All that was counted so far.
  Profile collect(llvm::ArrayRef<std::string> Command,
                  const std::optional<Ending> &Ended,
                  ExplainedAborts *Wanted = nullptr);

private:
  TimeScale timeScale() const;
  TimeScale timeScaleOf(llvm::StringRef Area) const;
  void takeLocks(const std::string &Path);

  const std::string Folder;
  const std::chrono::steady_clock::time_point Began =
      std::chrono::steady_clock::now();
  const abi::profile::Ticks FirstTick = __builtin_readcyclecounter();
  Binaries Cache;
  /// Of the processes that have ended, whose files are gone.
  Profile Finished;
};

llvm::Error save(const Profile &Run, const OutputFile &Output);

} // namespace tmdb::profile

#endif
