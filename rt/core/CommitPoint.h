// The commit of an attempt that has used something which code outside
// transactions also uses, such as a mutex or an atomic variable.
//
// Such an object must pass to the other threads at one exact moment, the
// *commit point*. Suppose that a mutex were unlocked earlier. A doomed attempt
// could still be using data that the commit makes private, and the thread that
// takes the mutex next would not wait for that attempt. Suppose instead that it
// were unlocked after the records. Another transaction could then destroy the
// mutex first.
//
// So such a commit waits for its displaced readers first, while it can still
// abort. It then hands the objects over, and releases its records last. The
// library code for each kind of object takes part in this as a Participant.
#ifndef TMDB_RT_CORE_COMMITPOINT_H
#define TMDB_RT_CORE_COMMITPOINT_H

#include "core/state/Descriptor.h"

namespace tmdb {

/// Participants are called in this order. Atomics come last, because preparing
/// them cannot be undone, and settling them may let another thread free a lock.
enum class Stage : uint8_t { Initializers, Locks, Atomics };

struct Participant {
  Stage When;
  /// Called just before the commit point, as the last chance to abort. Commits
  /// is false if the attempt is becoming irrevocable instead.
  void (*Prepare)(Thread &T, bool Commits);
  /// The actions that have this as their OnSettle run at the commit point.
  Action::Handler Settle;
};

/// Adds a participant to the attempt. This may abort: only sticky reads can
/// wait for readers before the commit, so under other algorithms the
/// transaction starts again alone.
void enlist(Thread &T, const Participant &New);

bool hasParticipants(const Thread &T);

bool isSettledAtCommitPoint(const Action &Entry);

/// Prepares the participants, and then settles them.
void passCommitPoint(Thread &T, bool Commits);

} // namespace tmdb

#endif
