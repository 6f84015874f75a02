// Turns the area that one process filled into a profile.
#ifndef TMDB_UTILS_TMDB_PROFILE_AREA_H
#define TMDB_UTILS_TMDB_PROFILE_AREA_H

#include "rdm/reports/ReplayArea.h"
#include "utils/tmdb/profile/Symbols.h"

namespace tmdb::profile {

/// Converts ticks of the time stamp counter to nanoseconds. Start is the tick
/// at which the run began, and Elapsed is the run's length so far.
struct TimeScale {
  abi::profile::Ticks Start;
  double NanosecondsPerTick;
  uint64_t Elapsed;

  /// Converts a duration.
  uint64_t span(abi::profile::Ticks Count) const {
    return toCount(Count * NanosecondsPerTick);
  }
  /// Converts a point in time to the nanoseconds since the run began.
  uint64_t moment(abi::profile::Ticks When) const {
    return When > Start ? std::min(span(When - Start), Elapsed) : 0;
  }
};

/// What the profiler found out about one abort in a replay. The sides have no
/// blocks.
struct ExplainedAbort {
  Side Victim, Winner;
  /// 0 if it is unknown.
  uint32_t WinnerThread = 0;
  Sharing Overlap = Sharing::Unknown;
  std::optional<ContestedVariable> Over;
};

/// The caller adds a key for each aborted attempt that it wants explained, and
/// readArea fills in the values that it can.
using ExplainedAborts = std::map<AttemptId, std::optional<ExplainedAbort>>;

/// The program may have overwritten its area, so every record is checked, and a
/// damaged one is left out with a note. The result may list the same thing many
/// times, until it has been through `merge`.
Profile readArea(llvm::StringRef Bytes, const TimeScale &Time, Binaries &Cache,
                 ExplainedAborts *Wanted = nullptr);

} // namespace tmdb::profile

#endif
