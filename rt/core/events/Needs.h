// What a tool may require of the way that attempts run, and the extra powers of
// the one tool that controls a run. planAttempt acts on the needs.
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
  /// Weaker than NoSolo: a lone thread may run solo, but several threads take
  /// turns only with `turns=always`.
  NoMeasuredTurns = 1 << 1,
  /// An attempt that runs alone uses its instrumented body, if it has one.
  BarriersWhenAlone = 1 << 2,
  /// Each read, or each write, sends BeforeAccess and AfterAccess with its
  /// site.
  EveryRead = 1 << 3,
  EveryWrite = 1 << 4,
  /// The logs keep an entry for each access, until the next attempt.
  WholeLogs = 1 << 5,
  /// The shared clock orders everything that attempts can see of each other:
  /// each start, and each release of a record. As with NoEarlyFrees, an attempt
  /// frees no memory while it runs.
  TotalOrder = 1 << 6,
  /// Until it is final, an attempt does not free even the objects that it has
  /// itself allocated. So no other thread gets their memory meanwhile.
  NoEarlyFrees = 1 << 7,

  EveryAccess = BarriersWhenAlone | EveryRead | EveryWrite,
};

/// Each tool's needs, indexed by its number. An entry is set before its tool is
/// turned on.
inline constinit Needs DeclaredNeeds[MostTools] = {};

/// Calls Visit with the number of each tool, the one that was added last first.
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

/// How the tool that controls a run decides which thread goes on when. At most
/// one tool does that.
struct Controller {
  /// A thread that IsControlled calls this in place of spinning or sleeping. It
  /// returns whether Done came true in time. Done has no side effects.
  bool (*Wait)(FunctionRef<bool()> Done, uint64_t Microseconds) = nullptr;
  /// The controller knows in advance how and when each conflict and each sleep
  /// in tmdb_retry ends. So an aborted attempt does not pause before it runs
  /// again.
  bool SettlesConflicts = false;
};

/// Changes only while the process has one thread.
inline constinit Controller InControl;

/// Whether the thread runs only when the controller lets it. No other thread
/// runs at the same time, so spinning would be useless.
inline constinit thread_local bool IsControlled = false;

} // namespace tmdb

#endif
