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
inline constinit bool PositionIsLogSize = false;

/// How far an attempt has got, in the same terms when recorded and replayed.
struct Progress {
  uint64_t Accesses;
  bool IsAtCommit;

  uint64_t position(const Thread &T) const {
    return PositionIsLogSize ? readLog(T).size() + undoLog(T).size() : Accesses;
  }
};

inline constinit thread_local Progress OwnProgress = {};

/// Enough of a block's identity to notice a divergence soon.
inline uint64_t tagOf(const Thread &T) { return T.Outermost.Source->Id % 128; }

// Lifetimes.cpp

/// Off in a child.
inline constinit Mode ProcessMode = Mode::Off;
inline constinit int RecordedProcessId = 0;

void listenToLifetimes(Tool Self);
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
[[gnu::format(printf, 1, 2)]] void addWarning(const char *Format, ...);

// Reading.cpp

void startReading();
void stopReading();
uint64_t latestTimeRead();
/// As peek, but past the events that await skips, which it leaves in place.
const Event *peekPastOptional();
/// Waits for the turn of the next event, and does not take it.
void awaitNextDue();
bool isNextDue();
/// Passes the Sleep events that come next.
void skipSleeps();
/// Passes those whose turns have come, and runs the handlers of signals that
/// came at no event. Returns the next event if it is only waiting for the
/// thread, and otherwise null.
const Event *passDueEvents();
/// Whether the thread's last event is the end of the process.
bool endsProcess();
/// The time of the ticket whose turn the thread has, or 0.
uint64_t claimedTicket();
void awaitAllEvents();
/// Passes the turn on, if the thread has it.
void finishIfClaimed();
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

// RecordAttempts.cpp and ReplayAttempts.cpp

void listenToRecord(Tool Self);
/// Called at a crash. A commit that faults while it writes back has already
/// taken its ticket, and a replay needs an event for that ticket.
void writeInterruptedCommit();
void listenToReplay(Tool Self);

// Sync.cpp

void hookLocksAndWaits(Tool Self);
/// Records or replays the acquisition of a lock that no hook sees. It calls
/// Lock while recording. In a replay, it waits until the event is due, and then
/// calls TryLock until that succeeds.
void lockInOrder(const char *What, FunctionRef<void()> Lock,
                 FunctionRef<bool()> TryLock);

// Initializers.cpp

void hookOnce(Tool Self);
/// Call it before competing to run an initializer. In a replay, it waits until
/// another thread has run it, or until this thread is due to.
void awaitInitializer(FunctionRef<bool()> IsDone);
/// The calling thread has won, and is about to run the initializer.
void noteInitializing();

// LoaderLocks.cpp

/// These two surround the creation of a thread, and keep dlopen and dlclose
/// from changing thread-local storage meanwhile.
void lockOutLoader();
void admitLoader();

// CacheLocks.cpp

/// Releases the lock of popen and pclose, if the thread holds it. pclose must
/// not keep other threads out while it waits for its child.
void stopUsingPipes();

// Accesses.cpp

void listenToProbes(Tool Self);
/// Ends the probed access that the thread is in, if any.
void closeAccess();
bool isInAccess();

} // namespace tmdb::record

#endif
