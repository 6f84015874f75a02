// `tx history`: the objects that the user watches, and their accesses.
#ifndef TMDB_RDM_COMMANDS_HISTORYWATCHES_H
#define TMDB_RDM_COMMANDS_HISTORYWATCHES_H

#include "rdm/commands/Target.h"
#include "rdm/reports/History.h"

namespace tmdb {

class HistoryWatches {
public:
  struct Selection {
    bool All, OnlyWrites;
  };

  explicit HistoryWatches(Target &Program) : Program(Program) {}

  /// Text is what follows `tx history`.
  Error run(StringRef Text, Selection Shown);
  Expected<NamedObject> evaluate(StringRef Expression);
  /// The runtime has started, so the globals are watched again.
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
  /// All that have been watched during this connection, even if no longer.
  std::vector<NamedObject> Objects;
  unsigned Connection = 0;
};

} // namespace tmdb

#endif
