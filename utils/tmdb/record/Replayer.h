// Runs a recording again, and judges whether the run was the same.
#ifndef TMDB_UTILS_TMDB_RECORD_REPLAYER_H
#define TMDB_UTILS_TMDB_RECORD_REPLAYER_H

#include "rdm/reports/ReplayArea.h"
#include "utils/tmdb/record/File.h"

namespace tmdb::record {

/// A recording that is checked and laid out.
struct Replayer {
  /// Warns if it is cut short.
  static llvm::Expected<Replayer> load(const std::string &Path);

  /// A changed binary is an error, or else a warning. tmdb's own runtime only
  /// ever gets the warning.
  llvm::Error checkBinaries(bool AllowChanges);

  /// Returns how the recorded run ended, which is status 0 if that is not
  /// known, or how this one was interrupted. A divergence is an error.
  llvm::Expected<Ending> run(bool ShowsOutput);

  Recording File;
  AreaFile Area;
  ReplayArea Events;
  /// One that checkBinaries let pass, or empty.
  std::string ChangedBinary;

private:
  /// Adds the likeliest cause.
  llvm::Error diverged(const llvm::Twine &How) const;
};

} // namespace tmdb::record

#endif
