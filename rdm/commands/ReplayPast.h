// Finds places in the past of a replay, without moving the debugged process.
#ifndef TMDB_RDM_COMMANDS_REPLAYPAST_H
#define TMDB_RDM_COMMANDS_REPLAYPAST_H

#include "rdm/commands/Host.h"
#include "rdm/reports/History.h"
#include "rdm/reports/ReplayArea.h"

#include <set>

namespace tmdb {

/// How far a replay has got.
struct ReplayPosition {
  /// The value of Header::Done.
  uint64_t Done = 0;
  /// The selected thread's latest attempt, if it has one.
  AttemptId Selected = {};
  /// The attempts of all threads that have begun, and have yet to commit.
  std::set<AttemptId> Open = {};
  /// If set, exactly the commits before this attempt's commit count as past.
  std::optional<AttemptId> BeforeCommitOf = {};
};

/// The last attempt to begin before the selected thread's open attempt or, if
/// it has none, before now.
std::optional<AttemptId> previousAttempt(const ReplayArea &Events,
                                         const ReplayPosition &Now);

/// Finds the last committed write to those bytes, by having `tmdb replay` run
/// the program once more. The result's Thread is 0 if there is none.
Expected<abi::recording::LastWrite> findLastWrite(const ReplayArea &Events,
                                                  const ReplayPosition &Now,
                                                  ByteRange Bytes);

/// Describes the write in a few lines, with the old and new values.
std::string describeWrite(const abi::recording::LastWrite &Write,
                          const NamedObject &Object);

/// Whether the object's bytes still hold all that the write is known to have
/// left there.
bool stillHolds(const abi::recording::LastWrite &Write, ByteRange Object,
                StringRef Bytes);

} // namespace tmdb

#endif
