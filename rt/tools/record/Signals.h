// A replay cannot find the instruction at which a signal arrived. So while
// recording, the signal waits until the thread's next event, and its handler
// runs there. That is an event too, and a replay runs the handler at the same
// place with no real signal. A request to cancel a thread travels as a signal.
#ifndef TMDB_RT_TOOLS_RECORD_SIGNALS_H
#define TMDB_RT_TOOLS_RECORD_SIGNALS_H

#include "tools/record/Calls.h"

#include <utility>

namespace tmdb::record {

/// glibc's own signal for cancellation, which a program can neither block nor
/// handle. It also comes from the timer that keeps signals from waiting long.
inline constexpr int CancelSignal = 32;

/// What a thread is busy with, as far as signals care.
enum class Activity : uint8_t {
  Program,
  Trap,
  // The system calls of the rest do not trap.
  /// A lock or a wait of the C library's, whose end is the next event.
  Waiting,
  /// A replay waits at a barrier for real, before it comes to an event.
  AtBarrier,
  InsideLibrary,
  /// Before the thread's start, and in a child.
  Unfollowed,
};

inline constinit thread_local Activity OwnActivity = Activity::Unfollowed;

/// Returns the one before.
inline Activity setActivity(Activity Now) {
  compilerFence();
  const Activity Before = std::exchange(OwnActivity, Now);
  traps::AreOn = Now <= Activity::Trap;
  compilerFence();
  return Before;
}

/// A handler may be due: one is waiting, or in a replay is the next event.
inline constinit thread_local volatile bool HasSignal = false;

/// Runs the handlers that belong here, as if the signals had come in that
/// context. If there were any, it returns true with signals blocked, and the
/// caller must go back to the context. A call such as sigsuspend has had a
/// Mask of its own.
bool runHandlers(traps::Context &At, Arrival When,
                 const traps::SignalSet *Mask = nullptr);

/// The same outside a trap. For BeforeEvent, an event must follow.
inline void takeSignals(Arrival When = Arrival::BeforeEvent) {
  if (HasSignal) [[unlikely]]
    traps::callAsProgram(traps::EmptyCall, static_cast<long>(When));
}

/// In a replay, when the thread has a new next event.
void expectSignal(const Event *Next);

long performInterruptibly(long Number, const long (&Words)[6]);

/// The handler of every signal that has one.
void onSignal(int Signal, siginfo_t *Info, void *Interrupted);
/// Takes over the handlers that were installed without a trap.
void adoptHandlers();
/// The same for those that tmdb has installed since, which stay hidden from the
/// program. They run in place of the default action.
void adoptCrashHandlers();
/// As rt_sigaction.
long changeAction(const SystemCall &Made);

void beginSignals();
void endSignals();

/// The thread has taken up a request to cancel it.
inline constinit thread_local bool IsCancelled = false;

/// As pthread_cancel, for another thread.
void requestCancellation(pthread_t Thread);

} // namespace tmdb::record

#endif
