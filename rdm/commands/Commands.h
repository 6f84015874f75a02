// The table of `tx` commands.
#ifndef TMDB_RDM_COMMANDS_COMMANDS_H
#define TMDB_RDM_COMMANDS_COMMANDS_H

#include "rdm/commands/Session.h"

namespace tmdb {

/// What follows a command's name, as in `/logical X`.
struct Arguments {
  StringRef Modifier, Text;
  std::vector<StringRef> Split;
  ThreadChoice Number;
};

struct Command {
  enum Operands {
    None,
    Thread,
    Expression,
    OptionalExpression,
    Switch,
    Event,
    Name,
    Destination,
    Order
  };

  /// As in `tx NAME SYNTAX`. Modifiers are separated by spaces.
  StringRef Word, Syntax, Summary, Details;
  Operands Takes;
  Error (*Run)(Session &, const Arguments &);
  StringRef Modifiers = {};

  std::string help() const;
};

llvm::ArrayRef<Command> commands();
/// Line is what follows `tx`.
Error execute(Session &State, StringRef Line);
/// The words that may replace the last, unfinished one of Line; or none if it
/// is part of an expression, which the debugger completes.
std::optional<std::vector<std::string>> complete(Session &State,
                                                 StringRef Line);

} // namespace tmdb

#endif
