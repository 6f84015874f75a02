// Prints the transactions and the aborts of a replay.
#ifndef TMDB_UTILS_TMDB_RECORD_LISTS_H
#define TMDB_UTILS_TMDB_RECORD_LISTS_H

#include "utils/tmdb/profile/Area.h"

namespace tmdb::record {

/// Lists the attempts as far as a replay has got once Done events are done.
void printAttempts(llvm::raw_ostream &Out, const ReplayArea &Events,
                   uint64_t Done);

/// The first Limit aborts among those that a replay has passed once Done events
/// are done.
class AbortList {
public:
  AbortList(const ReplayArea &Events, uint64_t Done, uint64_t Limit);

  /// The value of Header::Done at which all the listed aborts are over, or 0 if
  /// there are none.
  uint64_t endedBy() const { return Shown.empty() ? 0 : Shown.back().EndedBy; }
  /// The details of each abort, which the profile's reader fills in.
  profile::ExplainedAborts &details() { return Details; }
  void print(llvm::raw_ostream &Out) const;

private:
  std::vector<RecordedAttempt> Shown;
  uint64_t Hidden = 0;
  profile::ExplainedAborts Details;
};

} // namespace tmdb::record

#endif
