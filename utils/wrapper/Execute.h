// Runs the program that a wrapper stands for.
#ifndef TMDB_UTILS_WRAPPER_EXECUTE_H
#define TMDB_UTILS_WRAPPER_EXECUTE_H

#include "llvm/Support/Error.h"

#include <string>
#include <vector>

namespace tmdb {

/// Replaces \p Arguments by a response file if the system would refuse so many.
llvm::Error useResponseFileIfTooLong(const std::string &Program,
                                     std::vector<std::string> &Arguments);

/// Replaces this process. Returns only on failure.
llvm::Error execute(std::string Program, std::vector<std::string> Arguments);

} // namespace tmdb

#endif
