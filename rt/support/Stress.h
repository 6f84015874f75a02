// The stress tester's hooks. Only its own build of the runtime has them.
#ifndef TMDB_RT_SUPPORT_STRESS_H
#define TMDB_RT_SUPPORT_STRESS_H

#include <stdint.h>

namespace tmdb::stress {

/// Faults that the tester can plant in the runtime, to show that it catches
/// them.
enum class Fault : uint8_t {
  /// A commit does not check its reads.
  SkipValidation,
  /// The snapshot moves forward with no check of the reads.
  SkipExtensionCheck,
  /// Records are unlocked before memory is undone, or written back.
  UnlockEarly,
  /// A writer does not wait for older attempts.
  SkipQuiescence,
  /// A thread that has seen a commit does not wait for the attempts that it
  /// doomed.
  SkipProxyQuiescence,
  /// A writer does not look for visible readers.
  IgnoreReaders,
  /// A software commit does not abort the attempts in emulated hardware that
  /// hold its cache lines.
  IgnoreLines,
  /// A thread starts its turn while others still speculate.
  SkipTurnQuiescence,
  /// A writer does not tell the sticky readers that it has displaced.
  SkipTelling,
  /// A writer that aborts does not tell them.
  SkipTellingOnAbort,
  /// A sticky reader marks a record again before it has checked its reads.
  MarkFirst,
};

#ifdef TMDB_STRESS
/// Marks a point between two steps of a protocol, where the tester may yield.
void step();
bool isPlanted(Fault Which);
/// Replaces a measured rate, so that the runtime keeps changing between
/// speculating and taking turns.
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
