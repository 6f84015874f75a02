// Runs a folder of specifications on every STM, and prints a matrix with a row
// for each STM and a column for each file.
#ifndef TMDB_UTILS_TMUNIT_RUN_MATRIX_H
#define TMDB_UTILS_TMUNIT_RUN_MATRIX_H

#include "llvm/ADT/ArrayRef.h"
#include "llvm/Support/Error.h"

#include <string>
#include <utility>
#include <vector>

namespace tmunit {

struct RunRequest {
  /// The values of -D, as in `NAME=VALUE`.
  std::vector<std::string> Overrides;
  /// The other options, which are passed on to the engine.
  std::vector<const char *> Options;
};

/// Removes the first word, and returns it.
inline const char *takeFirst(llvm::ArrayRef<const char *> &Words) {
  return std::exchange(Words, Words.drop_front()).front();
}

/// Prints the matrix, and returns the worst status of any run.
llvm::Expected<int> runMatrix(const std::string &Folder,
                              const RunRequest &Request);

} // namespace tmunit

#endif
