// The file that a subcommand writes.
#ifndef TMDB_UTILS_COMMON_OUTPUTFILE_H
#define TMDB_UTILS_COMMON_OUTPUTFILE_H

#include "llvm/Support/Error.h"

namespace tmdb {

/// A file that is only ever replaced as a whole.
class OutputFile {
public:
  /// Fails if the file could not be written. Changes nothing.
  static llvm::Expected<OutputFile> prepare(llvm::StringRef Path);

  /// A device or a pipe, in which a second write would follow the first.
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
