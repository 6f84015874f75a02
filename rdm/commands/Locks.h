// The `locks` commands in a debugger.
#ifndef TMDB_RDM_COMMANDS_LOCKS_H
#define TMDB_RDM_COMMANDS_LOCKS_H

#include "rdm/commands/Target.h"

namespace tmdb {

/// These do for `locks` what `execute` and `complete` in Commands.h do for
/// `tx`.
Error executeLocks(Target &Program, StringRef Line);
std::optional<std::vector<std::string>> completeLocks(StringRef Line);

} // namespace tmdb

#endif
