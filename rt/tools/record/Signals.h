// Records and replays signals.
//
// A replay could not find the instruction at which a signal arrived. So while
// recording, the signal stays pending until the thread's next event, and its
// handler runs there. That is an event too, and a replay runs the handler at
// the same place, with no real signal. A request to cancel a thread is sent as
// a signal, and so is treated in the same way.
#ifndef TMDB_RT_TOOLS_RECORD_SIGNALS_H
#define TMDB_RT_TOOLS_RECORD_SIGNALS_H

#include "tools/record/Calls.h"

#include <utility>

namespace tmdb::record {

/// glibc's own signal for cancellation, which a program can neither block nor
/// handle. The timer that limits how long a signal stays pending also uses it.
inline constexpr int CancelSignal = 32;

/// What a thread is doing. That decides whether its system calls trap, and
/// whether a signal's handler may run at once.
enum class Activity : uint8_t {
  /// It is running the program's code.
  Program,
  /// It is in the handler of a trapped system call.
  Trap,
  // In the remaining activities, system calls do not trap.
  /// It is in one of the C library's locks or waits, whose end is its next
  /// event. A handler runs at once, and counts as coming before that event.
  Waiting,
  /// It is waiting at a barrier. That differs from Waiting because a replay
  /// really waits there, before it comes to the event.
  AtBarrier,
  /// It is in glibc's code that makes system calls depending on timing: it is
  /// creating a thread, or locking one of the loader's mutexes. Handlers stay
  /// pending.
  InsideLibrary,
  /// It is not being recorded or replayed: it has yet to start, or is in a
  /// child process.
  Unfollowed,
};

inline constinit thread_local Activity OwnActivity = Activity::Unfollowed;

/// Returns the previous activity.
inline Activity setActivity(Activity Now) {
  compilerFence();
  const Activity Before = std::exchange(OwnActivity, Now);
  traps::AreOn = Now <= Activity::Trap;
  compilerFence();
  return Before;
}

/// While recording, a signal is pending. In a replay, the thread's next event
/// is a signal.
inline constinit thread_local volatile bool HasSignal = false;

/// Runs the handlers that belong at this point, as if the signals had arrived
/// in that context. If there were any, it returns true with signals blocked,
/// and the caller must return to the context. Mask is given after a call such
/// as sigsuspend, which had a mask of its own.
bool runHandlers(traps::Context &At, Arrival When,
                 const traps::SignalSet *Mask = nullptr);

/// Does the same outside a trap, by making a trap for the purpose. With
/// BeforeEvent, the caller must then have an event.
inline void takeSignals(Arrival When = Arrival::BeforeEvent) {
  if (HasSignal) [[unlikely]]
    traps::callAsProgram(traps::EmptyCall, static_cast<long>(When));
}

/// In a replay, updates HasSignal when the thread has a new next event.
void expectSignal(const Event *Next);

/// Makes a system call for the program. If only the recorder's own signal
/// interrupted it, the result is traps::Restart and not EINTR.
long performInterruptibly(long Number, const long (&Words)[6]);

/// The handler that the kernel has for every signal that the program or tmdb
/// handles.
void onSignal(int Signal, siginfo_t *Info, void *Interrupted);
/// Takes over the handlers that were installed without a trap.
void adoptHandlers();
/// Takes over the handlers that tmdb has installed since adoptHandlers. They
/// stay hidden from the program, and run in place of the default action.
void adoptCrashHandlers();
/// Performs an rt_sigaction on the recorder's table of actions.
long changeAction(const SystemCall &Made);

void beginSignals();
void endSignals();

/// The thread has received a request to cancel it.
inline constinit thread_local bool IsCancelled = false;

/// Does what pthread_cancel does, for a thread other than the caller.
void requestCancellation(pthread_t Thread);

} // namespace tmdb::record

#endif
