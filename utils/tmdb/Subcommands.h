// The subcommands of `tmdb`. Main.cpp has their table.
#ifndef TMDB_UTILS_TMDB_SUBCOMMANDS_H
#define TMDB_UTILS_TMDB_SUBCOMMANDS_H

#include "utils/common/CommandLine.h"

namespace tmdb {

/// Each returns the exit status. An error is bad usage or input, which becomes
/// one line and status 2.
llvm::Expected<int> runGdb(Arguments Given);
llvm::Expected<int> runLldb(Arguments Given);
llvm::Expected<int> runInspect(Arguments Given);
llvm::Expected<int> runProfile(Arguments Given);
llvm::Expected<int> runReport(Arguments Given);
llvm::Expected<int> runExplore(Arguments Given);
llvm::Expected<int> runRecord(Arguments Given);
llvm::Expected<int> runReplay(Arguments Given);
llvm::Expected<int> runInterleave(Arguments Given);

} // namespace tmdb

#endif
