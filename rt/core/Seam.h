// All that a tool may use of the core. It listens to events, declares its needs
// and makes requests, and one tool may take control. It reads descriptors and
// their logs as it likes, but never writes them.
#ifndef TMDB_RT_CORE_SEAM_H
#define TMDB_RT_CORE_SEAM_H

#include "core/Attach.h"
#include "core/Startup.h"
#include "core/Watch.h"
#include "core/algorithms/Algorithm.h"
#include "core/events/Events.h"
#include "core/events/Waivers.h"
#include "core/logs/Resources.h"
#include "core/logs/WriteBuffer.h"
#include "core/serial/SerialLock.h"
#include "core/state/Place.h"

namespace tmdb {

class Tool {
public:
  /// It lasts until the process ends, and hears nothing until it is on. Those
  /// that are added later hear of each event earlier.
  static Tool enlist(Needs Declared = 0);

  template <typename... Arguments>
  void on(Event<Arguments...> &Which,
          typename Event<Arguments...>::Handler Handler) const {
    Which.listen(Number, Handler);
  }

  /// From each thread's next attempt.
  void turnOn() const;
  void turnOff() const;

  /// The tool's own word in a descriptor, which starts as null.
  Atomic<void *> &dataIn(const Thread &T) const { return T.ToolData[Number]; }

  unsigned Number;
};

/// Null before the calling thread's first transaction.
inline const Thread *ownThread() {
  return hasDescriptor() ? &currentThread() : nullptr;
}

/// These act on the calling thread's attempt, which may not return from them.
namespace request {

[[noreturn]] inline void abort(const AbortRecord &Why) {
  retry(currentThread(), Why);
}

/// The tool has no room for What. The next attempt, if any, lacksMemory.
[[noreturn]] inline void abortForMemory(const char *What) {
  runOutOfMemory(currentThread(), What);
}

/// Aborts it if what it has read has changed, although it might commit as of
/// its snapshot. That would change a controlled run, so there it does nothing.
void validation();

/// For all the thread's attempts from the next, until it is called with null.
/// Only one tool may give waivers.
inline void waivers(Tool Giver, Waivers *Given) {
  if (Given)
    Given->Giver = 1U << Giver.Number;
  OwnWaivers = Given;
}

} // namespace request

/// For a tool that needs TotalOrder. Commits that write take their places in
/// the same order, as their TakenTime.
namespace order {

inline Word takePlace() { return takeTime(); }
inline Word latestPlace() { return readClock(); }

} // namespace order

namespace control {

/// As the runtime starts. Stops the program if another tool has control.
void take(const Controller &New);
/// Before any transaction: in place of the options' algorithm.
void supply(const Algorithm &Own);
/// In the child of a fork: undoes both.
void giveUp();

/// Whether the calling thread's waits go to the controller.
inline void setControlled(bool Does) { IsControlled = Does; }

// The rest are for a controller that settles conflicts, in a thread whose turn
// it is. It vouches for the attempt's reads.

void setClock(Word Time);
void extendSnapshot(Word Time);
/// Before the commit takes that time: nothing has come since the snapshot.
void skipValidation(Word CommitTime);
/// What the thread awaits for privacy after its attempt, or 0 for nothing.
void setQuiescence(Word Time);

} // namespace control
} // namespace tmdb

#endif
