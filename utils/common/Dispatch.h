// utils/common/ holds what the `tmdb` and `tmunit` commands share, so that the
// two behave alike.
//
// Each command's main function passes its table of subcommands to dispatch().
// That handles --help and --version, and calls the subcommand that the command
// line names. A subcommand does not print its own failure: it returns an
// llvm::Error, which dispatch() prints before it ends with status 2.
//
// A subcommand reads its options with CommandLine.h, runs the user's program
// with Program.h, reads the user's text files with SourceText.h, and writes its
// result with OutputFile.h.
#ifndef TMDB_UTILS_COMMON_DISPATCH_H
#define TMDB_UTILS_COMMON_DISPATCH_H

#include "utils/common/CommandLine.h"

namespace tmdb {

struct Subcommand {
  llvm::StringRef Name, Usage, Summary;
  llvm::Expected<int> (*Run)(Arguments);
  /// The subcommand hands all its arguments to another program, so dispatch()
  /// answers --help for it, from Usage and Summary.
  bool PassesArgumentsOn = false;
};

/// Returns the exit status.
int dispatch(llvm::ArrayRef<Subcommand> Subcommands, Arguments Given);

} // namespace tmdb

#endif
