// Prints the transactions and the aborts of a replay.
#ifndef TMDB_UTILS_TMDB_RECORD_LISTS_H
#define TMDB_UTILS_TMDB_RECORD_LISTS_H

#include "utils/tmdb/profile/Area.h"

namespace tmdb::record {

/// Lists what a replay has confirmed once it has done that many events.
void printAttempts(llvm::raw_ostream &Out, const ReplayArea &Events,
                   uint64_t Done);

/// The first aborts that a replay has confirmed once it has done that many
/// events.
class AbortList {
public:
  AbortList(const ReplayArea &Events, uint64_t Done, uint64_t Limit);

  /// How many events a replay has done once they are over; 0 if there are none.
  uint64_t endedBy() const { return Shown.empty() ? 0 : Shown.back().EndedBy; }
  /// For the profile's reader to fill in.
  profile::ExplainedAborts &losses() { return Details; }
  void print(llvm::raw_ostream &Out) const;

private:
  std::vector<RecordedAttempt> Shown;
  uint64_t Hidden = 0;
  profile::ExplainedAborts Details;
};

} // namespace tmdb::record

#endif
