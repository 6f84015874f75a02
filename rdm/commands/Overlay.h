// Lets the debugger itself evaluate and print in a view of memory.
#ifndef TMDB_RDM_COMMANDS_OVERLAY_H
#define TMDB_RDM_COMMANDS_OVERLAY_H

#include "rdm/commands/Target.h"

namespace tmdb {

/// Runs Action, which may have the debugger evaluate Expression. Meanwhile, all
/// the memory that Expression may read has the values of View. Action must not
/// let the program run.
///
/// Neither debugger lets a script intercept its reads of memory. So the view is
/// written into the stopped process, and taken out again afterwards. For a core
/// file, it is written into a private copy, which the debugger opens meanwhile.
Error withView(Target &Program, tm_db_view View, StringRef Expression,
               llvm::function_ref<Error()> Action);

/// If Expression is just the name of an object that holds no pointer, returns
/// that object's bytes.
std::optional<ByteRange> plainVariable(Host &Debugger, StringRef Expression);

} // namespace tmdb

#endif
