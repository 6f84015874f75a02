// For what an attempt shares with code outside transactions, such as a mutex.
//
// Such a thing must pass to the other threads at one exact moment. Before it, a
// doomed attempt could still use what the commit makes private, and whoever
// takes the mutex next would not know. After it, another transaction could
// destroy the mutex. So this commit waits for its readers first, while it can
// still abort, and hands the thing over before it releases its records.
#ifndef TMDB_RT_CORE_COMMITPOINT_H
#define TMDB_RT_CORE_COMMITPOINT_H

#include "core/state/Descriptor.h"

namespace tmdb {

/// Participants take their turns in this order. Atomics come last: preparing
/// them cannot be undone, and settling them may let another thread free a lock.
enum class Stage : uint8_t { Initializers, Locks, Atomics };

struct Participant {
  Stage When;
  /// The last chance to abort. The attempt commits, or else becomes
  /// irrevocable.
  void (*Prepare)(Thread &T, bool Commits);
  /// The actions that have this as their OnSettle run at the commit point.
  Action::Handler Settle;
};

/// May abort, since only sticky reads can wait before the commit. Under other
/// algorithms the transaction runs alone.
void enlist(Thread &T, const Participant &New);

bool hasParticipants(const Thread &T);

bool isSettledAtCommitPoint(const Action &Entry);

/// Prepares the participants, and then settles them.
void passCommitPoint(Thread &T, bool Commits);

} // namespace tmdb

#endif
