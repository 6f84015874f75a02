// Turns the area that one process filled into a profile.
#ifndef TMDB_UTILS_TMDB_PROFILE_AREA_H
#define TMDB_UTILS_TMDB_PROFILE_AREA_H

#include "rdm/reports/ReplayArea.h"
#include "utils/tmdb/profile/Symbols.h"

namespace tmdb::profile {

/// Relates the time stamp counter to the time since the run began.
struct TimeScale {
  abi::profile::Ticks Start;
  double NanosecondsPerTick;
  uint64_t Elapsed;

  uint64_t span(abi::profile::Ticks Count) const {
    return toCount(Count * NanosecondsPerTick);
  }
  uint64_t moment(abi::profile::Ticks When) const {
    return When > Start ? std::min(span(When - Start), Elapsed) : 0;
  }
};

/// One abort of a replay. Its sides name no blocks.
struct ExplainedAbort {
  Side Victim, Winner;
  /// 0 if it is unknown.
  uint32_t WinnerThread = 0;
  Sharing Overlap = Sharing::Unknown;
  std::optional<ContestedVariable> Over;
};

/// The caller names the victims that it wants to know about.
using ExplainedAborts = std::map<AttemptId, std::optional<ExplainedAbort>>;

/// Trusts none of the bytes: what is damaged is left out, with a note. The
/// result may list one thing many times, until it is merged.
Profile readArea(llvm::StringRef Bytes, const TimeScale &Time, Binaries &Cache,
                 ExplainedAborts *Wanted = nullptr);

} // namespace tmdb::profile

#endif
