// Makes the object files that the second link adds.
#ifndef TMDB_UTILS_WRAPPER_LINKER_RECOMPILE_H
#define TMDB_UTILS_WRAPPER_LINKER_RECOMPILE_H

#include "utils/wrapper/linker/Reachability.h"

namespace tmdb {

/// Creates a file that is removed when the link ends, even by an error or a
/// signal.
std::string temporaryFile(llvm::StringRef Extension);

std::string contentsOf(const std::string &Path);

/// Compiles the clones that Found wants, and returns the paths of the objects.
/// With IsShared, one more object holds the library's notes.
llvm::Expected<std::vector<std::string>>
compileClones(Inputs &Link, Reachability &Found, bool IsShared,
              const std::string &Plugin, llvm::StringRef Target);

} // namespace tmdb

#endif
