// The subcommands of `tmunit`. Main.cpp has their table.
#ifndef TMDB_UTILS_TMUNIT_SUBCOMMANDS_H
#define TMDB_UTILS_TMUNIT_SUBCOMMANDS_H

#include "utils/common/Program.h"

namespace tmunit {

/// Each returns the exit status. An error is bad usage or input, which becomes
/// one line and status 2.
llvm::Expected<int> runRun(tmdb::Arguments Given);
llvm::Expected<int> runEmitC(tmdb::Arguments Given);
llvm::Expected<int> runTrace(tmdb::Arguments Given);
llvm::Expected<int> runModel(tmdb::Arguments Given);

/// Where `--stm NAME` finds NAME.so.
std::string adapterFolder();

} // namespace tmunit

#endif
