// The file in which `tmdb explore` leaves a failing run for `tmdb replay`.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_SAVEDRUN_H
#define TMDB_UTILS_TMDB_SCHEDULE_SAVEDRUN_H

#include "utils/tmdb/schedule/Launcher.h"

namespace tmdb::schedule {

struct SavedRun {
  std::vector<std::string> Command;
  Surroundings Around;
  /// The run's TMDB_OPTIONS, and the identityOf its program.
  std::string Options, Binary;
  /// As failureOf gives it.
  std::string Failure;
  /// Zero unless the failure is a timeout.
  std::chrono::milliseconds Timeout = {};
  Plan Wanted;
};

/// A hash of the file, or nothing if it cannot be read.
std::string identityOf(llvm::StringRef Path);
/// The path of standard input, or nothing unless it is a regular file.
std::string standardInputFile();

std::string formatSavedRun(const SavedRun &Saved);
llvm::Expected<SavedRun> readSavedRun(llvm::StringRef Path);

} // namespace tmdb::schedule

#endif
