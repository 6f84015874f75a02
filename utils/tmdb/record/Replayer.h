// Runs a recording again, and judges whether the run was the same.
#ifndef TMDB_UTILS_TMDB_RECORD_REPLAYER_H
#define TMDB_UTILS_TMDB_RECORD_REPLAYER_H

#include "rdm/reports/ReplayArea.h"
#include "utils/tmdb/record/File.h"

namespace tmdb::record {

/// A recording that is checked and laid out.
struct Replayer {
  /// Warns if the recording is cut short, or has a warning of its own. Errors
  /// call the file Name, since Path may lead to a private copy of it.
  static llvm::Expected<Replayer> load(const std::string &Path,
                                       llvm::StringRef Name);

  /// A binary that has changed since the recording is an error or, with
  /// AllowChanges, a warning. A change of tmdb's own runtime is only a warning,
  /// except for a recording of format 1.
  llvm::Error checkBinaries(bool AllowChanges);

  /// Returns how the recorded run ended, which is status 0 if that is not
  /// known, or how this one was interrupted. A divergence is an error.
  llvm::Expected<Ending> run(bool ShowsOutput);

  Recording File;
  AreaFile Area;
  ReplayArea Events;
  /// The path of a changed binary that checkBinaries allowed, or empty.
  std::string ChangedBinary;

private:
  /// Makes the error for a divergence, and adds its likeliest cause.
  llvm::Error diverged(const llvm::Twine &How) const;
};

} // namespace tmdb::record

#endif
