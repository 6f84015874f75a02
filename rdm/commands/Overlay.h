// Lets the debugger itself evaluate and print in a view of memory.
#ifndef TMDB_RDM_COMMANDS_OVERLAY_H
#define TMDB_RDM_COMMANDS_OVERLAY_H

#include "rdm/commands/Target.h"

namespace tmdb {

/// Runs Action while the debugger finds the view in all the memory that
/// Expression may read. Action must not let the program run.
///
/// Neither debugger lets a script stand between it and memory. So the view is
/// written into the stopped process, and taken out again afterwards. For a core
/// file, it is written into a private copy, which the debugger opens meanwhile.
Error withView(Target &Program, tm_db_view View, StringRef Expression,
               llvm::function_ref<Error()> Action);

/// The object, if Expression is just the name of one that holds no pointer.
std::optional<ByteRange> plainVariable(Host &Debugger, StringRef Expression);

} // namespace tmdb

#endif
