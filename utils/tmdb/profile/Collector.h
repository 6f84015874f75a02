// Gathers what the processes of a run count.
#ifndef TMDB_UTILS_TMDB_PROFILE_COLLECTOR_H
#define TMDB_UTILS_TMDB_PROFILE_COLLECTOR_H

#include "utils/common/Program.h"
#include "utils/tmdb/profile/Area.h"

namespace tmdb::profile {

/// Reads the folder in which the processes make their areas. The destructor
/// removes the folder.
class Collector {
public:
  static llvm::Expected<std::string> makeFolder();
  /// The run's time counts from the construction.
  explicit Collector(std::string Folder) : Folder(std::move(Folder)) {}
  ~Collector();

  /// Returns all that has been counted so far. It may be called repeatedly
  /// while the program runs, and then Ended is empty.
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
  /// The sum of the processes that have ended, whose files have been removed.
  Profile Finished;
};

llvm::Error save(const Profile &Run, const OutputFile &Output);

} // namespace tmdb::profile

#endif
