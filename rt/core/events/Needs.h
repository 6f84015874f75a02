// What a tool may need of attempts, and what the one in control may decide.
#ifndef TMDB_RT_CORE_EVENTS_NEEDS_H
#define TMDB_RT_CORE_EVENTS_NEEDS_H

#include "core/state/Conditions.h"
#include "support/FunctionRef.h"

#include <bit>

namespace tmdb {

/// A set of the bits below.
using Needs = uint8_t;

enum Need : Needs {
  /// Blocks speculate even where running alone would be faster.
  NoSolo = 1 << 0,
  /// The weaker wish that several threads take turns only if an option says so.
  NoMeasuredTurns = 1 << 1,
  /// An attempt that runs alone keeps its barriers, if it has any.
  BarriersWhenAlone = 1 << 2,
  /// BeforeAccess and AfterAccess, with the site, for each read or write.
  EveryRead = 1 << 3,
  EveryWrite = 1 << 4,
  /// The logs keep an entry for each access, until the next attempt.
  WholeLogs = 1 << 5,
  /// The clock orders all that attempts can see of each other: each start, and
  /// each release of a record. No memory changes hands in mid-attempt.
  TotalOrder = 1 << 6,
  /// An attempt keeps even its own objects until it is final, so that no other
  /// thread gets their memory.
  NoEarlyFrees = 1 << 7,

  EveryAccess = BarriersWhenAlone | EveryRead | EveryWrite,
};

/// By the tools' numbers. Each is set before its tool is on.
inline constinit Needs DeclaredNeeds[MostTools] = {};

/// The tool that came last is first.
template <typename Visitor> void forEachTool(ToolSet Tools, Visitor Visit) {
  for (unsigned Left = Tools; Left;) {
    const unsigned Number = std::bit_width(Left) - 1;
    Left ^= 1U << Number;
    Visit(Number);
  }
}

inline Needs needsOf(ToolSet Tools) {
  Needs All = 0;
  forEachTool(Tools, [&](unsigned Number) { All |= DeclaredNeeds[Number]; });
  return All;
}

inline bool isNeeded(const Thread &T, Need Which) {
  return needsOf(T.Audience) & Which;
}

/// At most one tool controls a run.
struct Controller {
  /// Does the waiting of each thread that is IsControlled. Returns whether
  /// Done, which has no effects, came true in time.
  bool (*Wait)(FunctionRef<bool()> Done, uint64_t Microseconds) = nullptr;
  /// It knows how each conflict and each wait for a change ends, and when. So
  /// no attempt pauses before it runs again.
  bool SettlesConflicts = false;
};

/// Changes only while the process has one thread.
inline constinit Controller InControl;

/// The thread runs only when the controller lets it, and no other runs then.
inline constinit thread_local bool IsControlled = false;

} // namespace tmdb

#endif
