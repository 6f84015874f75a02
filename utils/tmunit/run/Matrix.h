// Runs a folder of specifications on every STM.
#ifndef TMDB_UTILS_TMUNIT_RUN_MATRIX_H
#define TMDB_UTILS_TMUNIT_RUN_MATRIX_H

#include "llvm/ADT/ArrayRef.h"
#include "llvm/Support/Error.h"

#include <string>
#include <utility>
#include <vector>

namespace tmunit {

struct RunRequest {
  /// As in `NAME=VALUE`.
  std::vector<std::string> Overrides;
  /// For the engine.
  std::vector<const char *> Options;
};

inline const char *takeFirst(llvm::ArrayRef<const char *> &Words) {
  return std::exchange(Words, Words.drop_front()).front();
}

/// Prints the matrix, and returns the worst status of any run.
llvm::Expected<int> runMatrix(const std::string &Folder,
                              const RunRequest &Request);

} // namespace tmunit

#endif
