// Has the kernel keep a replay harmless, whatever the program and the runtime
// do. Three things hold from before the program's first instruction:
//
// - It inherits no descriptor to write to but standard output and error.
// - Landlock lets it open no file for writing, and make or remove none.
// - A seccomp filter refuses each system call that is not known to stay within
//   the process. That covers what Landlock leaves out, such as a file's mode,
//   sockets, signals and new processes.
#ifndef TMDB_UTILS_TMDB_RECORD_CONFINEMENT_H
#define TMDB_UTILS_TMDB_RECORD_CONFINEMENT_H

#include "llvm/Support/Error.h"

#include <linux/filter.h>
#include <vector>

namespace tmdb::record {

/// Confines this process for good, also across an exec. It may still write to
/// /dev/null, the replay area, and new files in ProfileFolder unless that is
/// empty. Returns the descriptor through whose name in /proc/self it can open
/// the replay area.
llvm::Expected<int> confine(const std::string &AreaPath,
                            const std::string &ProfileFolder);

/// The seccomp filter for the process with that ID.
std::vector<sock_filter> filterOfHarmlessCalls(int Process);

} // namespace tmdb::record

#endif
