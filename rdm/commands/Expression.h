// Evaluates an expression in a view of memory that the debugger cannot see.
#ifndef TMDB_RDM_COMMANDS_EXPRESSION_H
#define TMDB_RDM_COMMANDS_EXPRESSION_H

#include "rdm/commands/Target.h"

namespace tmdb {

/// The target's memory as one view shows it to the selected thread.
class View {
public:
  View(Target &Program, tm_db_view Kind)
      : Program(Program), Kind(Kind), Viewer(Program.selectedHandle()) {}

  Expected<std::string> read(uint64_t Address, uint64_t Size) const;
  /// The bytes, if they can be read and differ from those in memory.
  Expected<std::optional<std::string>> readIfDifferent(uint64_t Address,
                                                       uint64_t Size) const;

  Target &Program;

private:
  tm_db_view Kind;
  tm_db_thread Viewer;
};

/// Rewrites Expression so that the debugger, which reads physical memory, gets
/// what it means in the view: literals replace its loads.
/// If the whole is an object, it stays one, for the caller to read.
Expected<std::string> rewrite(StringRef Expression, const View &Memory);

} // namespace tmdb

#endif
