// The file that a subcommand writes.
#ifndef TMDB_UTILS_COMMON_OUTPUTFILE_H
#define TMDB_UTILS_COMMON_OUTPUTFILE_H

#include "llvm/Support/Error.h"

namespace tmdb {

/// A file that is only ever replaced as a whole, so that a failure leaves the
/// old contents.
class OutputFile {
public:
  /// Checks that the file can be written, without changing it. Call this before
  /// a long run, whose result would otherwise be lost.
  static llvm::Expected<OutputFile> prepare(llvm::StringRef Path);

  /// Whether it is a device or a pipe, where a second write would be appended
  /// to the first rather than replace it.
  bool isStream() const { return IsStream; }
  llvm::Error write(llvm::StringRef Contents) const;

private:
  OutputFile() = default;

  std::string Path;
  bool IsStream = false;
};

/// Replaces the file or, if Path is empty, writes to standard output.
llvm::Error writeOutput(llvm::StringRef Path, llvm::StringRef Contents);

} // namespace tmdb

#endif
