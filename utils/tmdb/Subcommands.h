// The `tmdb` command is one program with a subcommand for each tool. Main.cpp
// has their table, and utils/common/Dispatch.h calls the function that the
// command line names.
//
// Most tools have two halves. One is in the runtime, in rt/tools/, and runs
// inside the user's program. The other is a folder here: it starts the program
// with that tool turned on in TMDB_OPTIONS, and exchanges data with it through
// a shared file, whose layout is in rt/include/tmdb/areas/. This half does the
// heavy work, such as reading debug information and writing reports, so that
// the half in the program can stay small.
//
//   profile/   `tmdb profile`, and the reports that `tmdb report` prints
//   record/    `tmdb record`, and the replay of a recording
//   schedule/  `tmdb explore`, `tmdb interleave`, and the replay of a schedule
//   inspect/   `tmdb inspect`, which needs no half in the program
//
// Debuggers.cpp only starts gdb or lldb; their commands are in rdm/commands/.
#ifndef TMDB_UTILS_TMDB_SUBCOMMANDS_H
#define TMDB_UTILS_TMDB_SUBCOMMANDS_H

#include "utils/common/CommandLine.h"

namespace tmdb {

/// Each function returns the exit status. It returns an error for bad usage or
/// input, which dispatch() prints as one line before it ends with status 2.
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
