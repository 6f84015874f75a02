// The main function of `tmdb` and of `tmunit`.
#ifndef TMDB_UTILS_COMMON_DISPATCH_H
#define TMDB_UTILS_COMMON_DISPATCH_H

#include "utils/common/CommandLine.h"

namespace tmdb {

struct Subcommand {
  llvm::StringRef Name, Usage, Summary;
  llvm::Expected<int> (*Run)(Arguments);
  /// Its arguments are another program's, so the table is all the help it has.
  bool PassesArgumentsOn = false;
};

/// Returns the exit status.
int dispatch(llvm::ArrayRef<Subcommand> Subcommands, Arguments Given);

} // namespace tmdb

#endif
