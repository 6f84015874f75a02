// Makes the object files that the second link adds.
#ifndef TMDB_UTILS_WRAPPER_LINKER_RECOMPILE_H
#define TMDB_UTILS_WRAPPER_LINKER_RECOMPILE_H

#include "utils/wrapper/linker/Reachability.h"

namespace tmdb {

/// A file that is removed when the link ends, however that is.
std::string temporaryFile(llvm::StringRef Extension);

std::string contentsOf(const std::string &Path);

/// Returns the objects' paths. With IsShared, one has the library's notes.
llvm::Expected<std::vector<std::string>>
compileClones(Inputs &Link, Reachability &Found, bool IsShared,
              const std::string &Plugin, llvm::StringRef Target);

} // namespace tmdb

#endif
