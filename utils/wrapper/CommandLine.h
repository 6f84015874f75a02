// Turns the arguments of tmdb-clang into those of Clang.

#ifndef TMDB_UTILS_WRAPPER_COMMANDLINE_H
#define TMDB_UTILS_WRAPPER_COMMANDLINE_H

#include "llvm/ADT/ArrayRef.h"

#include <string>
#include <vector>

namespace tmdb {

/// Returns \p Arguments, whose response files are already expanded, plus what
/// makes Clang use the tmdb whose bin, lib and include are under \p Prefix.
std::vector<std::string> clangArguments(llvm::ArrayRef<const char *> Arguments,
                                        const std::string &Prefix);

} // namespace tmdb

#endif // TMDB_UTILS_WRAPPER_COMMANDLINE_H
