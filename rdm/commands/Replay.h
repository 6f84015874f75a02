// `tx replay`: runs the replay of a recording to a transaction, an abort or a
// write, in the future or in the past.
#ifndef TMDB_RDM_COMMANDS_REPLAY_H
#define TMDB_RDM_COMMANDS_REPLAY_H

#include "rdm/commands/HistoryWatches.h"
#include "rdm/commands/ReplayPast.h"

namespace tmdb {

class ReplayStops {
public:
  ReplayStops(Target &Program, HistoryWatches &Objects)
      : Program(Program), Debugger(Program.Debugger), Objects(Objects) {}

  /// Text is what follows `tx replay`.
  Error run(StringRef Text);
  /// If the program has stopped at a replay's stop, says why and selects the
  /// frame.
  void announce();
  /// Whether the program has been started again and is running to a place in
  /// the past. Nothing else may stop it meanwhile.
  bool isGoingBack() const { return IsGoingBack; }

private:
  bool isLive(const ReplayArea &Events);
  ReplayPosition position(const ReplayArea &Events);
  bool hasPassed(const ReplayArea &Events, const RecordedAttempt &Goal,
                 bool AtAbort);
  Error rerun();
  Error goBack();
  Error goTo(const ReplayArea &Events, const RecordedAttempt &Goal,
             bool AtAbort);
  Error goToPrevious(const ReplayArea &Events);
  Error goToLastWrite(const ReplayArea &Events, StringRef Expression);

  Target &Program;
  Host &Debugger;
  HistoryWatches &Objects;
  bool IsGoingBack = false;
  /// If the stop is at a write, these are the bytes that were searched for, and
  /// the description of the change.
  ByteRange Searched = {};
  std::string WriteText;
};

} // namespace tmdb

#endif
