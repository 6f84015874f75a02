// The parts of the log that only the recorder and the replayer themselves use.
#ifndef TMDB_RT_TOOLS_RECORD_INTERNAL_H
#define TMDB_RT_TOOLS_RECORD_INTERNAL_H

#include "core/Seam.h"
#include "tmdb/areas/RecordingArea.h"
#include "tools/record/Log.h"

extern "C" [[gnu::visibility(
    "default")]] tmdb::abi::recording::Header *__tmdb_recording;

namespace tmdb::record {

namespace log = abi::recording;

inline log::Header &header() { return *__tmdb_recording; }

/// The recorded algorithm has inline barriers. Nobody counts those, but each
/// adds an entry to a log.
inline constinit bool MeasuresLogs = false;

/// How far an attempt has got, in the same terms when recorded and replayed.
struct Progress {
  uint64_t Accesses;
  bool IsAtCommit;

  uint64_t position(const Thread &T) const {
    return MeasuresLogs ? readLog(T).size() + undoLog(T).size() : Accesses;
  }
};

inline constinit thread_local Progress OwnProgress = {};

/// Enough of a block's identity to notice a divergence soon.
inline uint64_t tagOf(const Thread &T) { return T.Outermost.Source->Id % 128; }

// Lifetimes.cpp

/// Off in a child.
inline constinit Mode ProcessMode = Mode::Off;
inline constinit int RecordedProcessId = 0;

void listenToLives(Tool Self);
/// Around the creation of a thread, which gets the next number.
void beforeCreation();
void afterCreation(bool HasFailed);
void beginThread();
/// Each comes last: only the system call that ends it follows.
void endThread();
void endProcess(int Signal);
/// Stops what the calling thread does, for good.
[[noreturn]] void sleepForEver();

// Writing.cpp

void startWriting();
void stopWriting();
void writeEnd(int Signal);
/// Adds to the reasons why the recording may not replay. In a replay it does
/// nothing.
[[gnu::format(printf, 1, 2)]] void noteFlaw(const char *Format, ...);

// Reading.cpp

void startReading();
void stopReading();
uint64_t latestTimeRead();
/// As peek, but past the events that await skips, which it leaves in place.
const Event *peekPastOptional();
/// Waits for the turn of the next event, and does not take it.
void awaitNextTurn();
bool hasNextTurnCome();
/// Passes the Sleep events that come next.
void skipSleeps();
/// Passes those whose turns have come, and runs the handlers of signals that
/// came at no event. Returns the next event if it is only waiting for the
/// thread, and otherwise null.
const Event *passDueEvents();
/// Whether the thread's last event is the end of the process.
bool endsProcess();
/// The time of the ticket whose turn the thread has, or 0.
uint64_t ticketInHand();
void awaitAllEvents();
/// Passes the turn on, if the thread has it.
void dropTurn();
/// The descriptor of the thread with that number, or null. Waits until it has
/// got as far as it can without the caller.
const Thread *awaitSettled(uint32_t Number,
                           FunctionRef<bool(const Thread &)> HasMet);

// Holding.cpp

/// Keeps the thread from running on until that many events are done, if it can.
void holdUntil(uint64_t Count);
/// The caller has the turn, or waits for a thread that may be held.
void releaseHeldThreads();
/// Waits for what only a running thread can bring about.
void pollUntil(FunctionRef<bool()> IsOver);
/// Between two looks, longer as they go on.
void pausePolling(unsigned Round);
/// As finish does, unless the thread is in a transaction. In Reading.cpp.
void holdIfOvertaken();

// The others.

void listenToRecord(Tool Self);
/// At a crash: a commit that faults as it writes back has taken its ticket.
void writeInterruptedCommit();
void listenToReplay(Tool Self);
void hookSynchronization(Tool Self);
/// Only the thread that runs an initializer has an event, since the others may
/// or may not find it done before they ask. Each calls the first of these.
void awaitInitializerOrTurn(FunctionRef<bool()> IsDone);
void noteInitializing();
/// Takes a lock with the first function while recording, and in its turn with
/// the second in a replay.
void lockInOrder(const char *What, FunctionRef<void()> Lock,
                 FunctionRef<bool()> TryLock);

// InnerLocks.cpp

/// Around the creation of a thread.
void lockOutLoader();
void admitLoader();
/// pclose must not keep others out while it waits for its child.
void stopUsingPipes();
void listenToProbes(Tool Self);
/// Ends the probed access that the thread is in, if any.
void closeAccess();
bool isInAccess();

} // namespace tmdb::record

#endif
