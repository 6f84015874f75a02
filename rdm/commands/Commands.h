// The table of `tx` commands.
#ifndef TMDB_RDM_COMMANDS_COMMANDS_H
#define TMDB_RDM_COMMANDS_COMMANDS_H

#include "rdm/commands/Session.h"

namespace tmdb {

/// What follows a command's name, as in `/logical X`.
struct Arguments {
  StringRef Modifier, Text;
  /// The words of Text.
  std::vector<StringRef> Split;
  ThreadChoice Number;
};

struct Command {
  /// What may follow the command's name. It decides how that is checked and
  /// completed.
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

  /// The usage is `tx`, Word and Syntax. Summary and Details are the help.
  StringRef Word, Syntax, Summary, Details;
  Operands Takes;
  Error (*Run)(Session &, const Arguments &);
  /// The words that may follow a slash, separated by spaces.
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
