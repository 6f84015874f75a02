// All that a tool may use of the core; docs/internals/adding-a-tool.md has an
// example.
//
// A tool calls Tool::enlist with its needs, adds handlers for events with `on`,
// and calls turnOn. Its handlers may read descriptors and their logs freely,
// but never write them. To change anything, a tool uses the namespaces below:
// `request` acts on the calling thread's attempt, `order` gives places among
// the commits, and `control` is for the one tool that decides which thread runs
// when.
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
  /// Adds a tool, which lasts until the process ends, and hears nothing until
  /// it is on. Tools that are added later hear of each event earlier.
  static Tool enlist(Needs Declared = 0);

  template <typename... Arguments>
  void on(Event<Arguments...> &Which,
          typename Event<Arguments...>::Handler Handler) const {
    Which.listen(Number, Handler);
  }

  /// These take effect at each thread's next attempt.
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

/// These act on the calling thread's attempt. One that aborts it does not
/// return.
namespace request {

[[noreturn]] inline void abort(const AbortRecord &Why) {
  retry(currentThread(), Why);
}

/// Reports that the tool has run out of memory for What. The transaction starts
/// again alone and without logs if it can, and otherwise the program stops.
[[noreturn]] inline void abortForMemory(const char *What) {
  runOutOfMemory(currentThread(), What);
}

/// Aborts the attempt if something that it has read has changed, even though it
/// might still commit as of its snapshot. In a controlled run this does
/// nothing, since the abort would change the run.
void validation();

/// Gives the calling thread a table of waivers, from its next attempt on. Null
/// takes the table away. Only one tool may give waivers.
inline void waivers(Tool Giver, Waivers *Given) {
  if (Given)
    Given->Giver = 1U << Giver.Number;
  OwnWaivers = Given;
}

} // namespace request

/// For a tool that needs TotalOrder. A place is a time of the shared clock.
/// Each commit that writes takes a place in the same order, and leaves it in
/// TakenTime.
namespace order {

inline Word takePlace() { return takeTime(); }
inline Word latestPlace() { return readClock(); }

} // namespace order

namespace control {

/// Call this as the runtime starts. It stops the program if another tool has
/// control.
void take(const Controller &New);
/// Replaces the algorithm that the options chose. Call this before any
/// transaction.
void supply(const Algorithm &Own);
/// Undoes `take` and `supply`, in the child of a fork.
void giveUp();

/// Sets whether the calling thread's waits go to the controller.
inline void setControlled(bool Does) { IsControlled = Does; }

// The rest are for a controller that settles conflicts, and only in the thread
// that it currently lets go on. The controller vouches for the attempt's reads,
// so these functions do not check them.

void setClock(Word Time);
void extendSnapshot(Word Time);
/// Call this before the commit takes CommitTime. It makes the commit believe
/// that no other has come since its snapshot, so that it does not check its
/// reads.
void skipValidation(Word CommitTime);
/// Sets the time up to which the thread waits for older attempts after this
/// one. With 0, it does not wait.
void setQuiescence(Word Time);

} // namespace control
} // namespace tmdb

#endif
