// The stress tester's hooks. Only its own build of the runtime has them.
#ifndef TMDB_RT_SUPPORT_STRESS_H
#define TMDB_RT_SUPPORT_STRESS_H

#include <stdint.h>

namespace tmdb::stress {

/// Mistakes that the tester must be able to catch.
enum class Fault : uint8_t {
  /// A commit does not check its reads.
  SkipValidation,
  /// The snapshot moves forward unchecked.
  SkipExtensionCheck,
  /// Locks go before memory is undone, or written back.
  UnlockEarly,
  /// A writer does not wait for older attempts.
  SkipQuiescence,
  /// Nor does a reader that saw its commit.
  SkipProxyQuiescence,
  /// A writer does not look for visible readers.
  IgnoreReaders,
  /// A software commit leaves emulated hardware its cache lines.
  IgnoreLines,
  /// A thread starts its turn while others still speculate.
  SkipTurnQuiescence,
  /// A writer does not tell the sticky readers that it has displaced.
  SkipTelling,
  /// Nor does one that aborts.
  SkipTellingOnAbort,
  /// A sticky reader marks a record again before it has checked its reads.
  MarkFirst,
};

#ifdef TMDB_STRESS
/// Between two steps of a protocol, where the tester may yield.
void step();
bool isPlanted(Fault Which);
/// Replaces a measured rate, so that the runtime keeps changing its ways.
double perturb(double Rate);
/// Sometimes turns a wait that has succeeded into one that has not.
bool perturb(bool IsInTime);
#else
inline void step() {}
constexpr bool isPlanted(Fault) { return false; }
constexpr double perturb(double Rate) { return Rate; }
constexpr bool perturb(bool IsInTime) { return IsInTime; }
#endif

} // namespace tmdb::stress

#endif
