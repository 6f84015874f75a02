// `tx history`: the objects that the user watches, and their accesses.
#ifndef TMDB_RDM_COMMANDS_HISTORYWATCHES_H
#define TMDB_RDM_COMMANDS_HISTORYWATCHES_H

#include "rdm/commands/Target.h"
#include "rdm/reports/History.h"

namespace tmdb {

/// The runtime records the accesses to watched memory, and the program never
/// stops for them. (Watchpoints.h has the watches that do stop it.) This class
/// tells the runtime what to watch, and remembers the user's names for that.
class HistoryWatches {
public:
  struct Selection {
    bool All, OnlyWrites;
  };

  explicit HistoryWatches(Target &Program) : Program(Program) {}

  /// Text is what follows `tx history`.
  Error run(StringRef Text, Selection Shown);
  /// Finds the object that an expression stands for, in the selected thread's
  /// view.
  Expected<NamedObject> evaluate(StringRef Expression);
  /// Watches the Globals again, once the runtime of a new process has started.
  void restore();

private:
  Error connect();
  bool hasRuntime();
  Expected<NamedObject> find(StringRef Expression);
  Error add(const NamedObject &New);
  Error watch(StringRef Expression);
  Error unwatch(StringRef Expression);
  Error show(StringRef Expression, Selection Shown);

  Target &Program;
  /// The expressions to watch in each run.
  std::vector<std::string> Globals;
  /// The objects that have been watched during this connection. Those that no
  /// longer are stay here, to name their entries in the history.
  std::vector<NamedObject> Objects;
  unsigned Connection = 0;
};

} // namespace tmdb

#endif
