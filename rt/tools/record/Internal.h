// What the files of this folder offer each other, listed by the file that
// defines it. Log.h has the overview, and the basic operations on events.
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

/// Set if the recorded algorithm has inline barriers. Those tell no tool of an
/// access, so accesses cannot be counted. But each adds an entry to a log, so
/// the logs' sizes serve as an attempt's position instead.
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

/// A few bits of the block's ID, which are enough to notice a divergence soon.
inline uint64_t tagOf(const Thread &T) { return T.Outermost.Source->Id % 128; }

// Lifetimes.cpp

/// Whether the process is recording or replaying. It is Off in a child.
inline constinit Mode ProcessMode = Mode::Off;
/// What getpid returned in the recorded run.
inline constinit int RecordedProcessId = 0;

void listenToLifetimes(Tool Self);
/// These two surround the creation of a thread, which gets the next number.
void beforeCreation();
void afterCreation(bool HasFailed);
void beginThread();
/// Nothing may follow these two but the system call that ends the thread or the
/// process.
void endThread();
void endProcess(int Signal);
[[noreturn]] void sleepForEver();

// Writing.cpp

void startWriting();
void stopWriting();
/// Writes the EndProcess event. A thread that takes a later ticket sleeps for
/// ever.
void writeEnd(int Signal);
/// Adds to the reasons why the recording may not replay, which `tmdb record`
/// prints at the end. In a replay it does nothing.
[[gnu::format(printf, 1, 2)]] void addWarning(const char *Format, ...);

// Reading.cpp

void startReading();
void stopReading();
/// The time of the ordered event that the thread claimed last.
uint64_t latestTimeRead();
/// Like peek, but looks past the Heap and Sleep events, and leaves them in
/// place. Those are optional, because a replay may not need them.
const Event *peekPastOptional();
/// Waits until the thread's next event is due, and does not claim it.
void awaitNextDue();
bool isNextDue();
/// Claims and finishes the Sleep events that come next.
void skipSleeps();
/// Finishes the Sleep events that are due, and runs the handlers of due signals
/// that arrived between events. Returns the thread's next event if that is due,
/// and otherwise null.
const Event *passDueEvents();
/// Whether the thread's last event is the end of the process.
bool endsProcess();
/// The time of the thread's claimed event if that is a ticket, and otherwise 0.
uint64_t claimedTicket();
/// Waits until every ordered event of every thread is done.
void awaitAllEvents();
void finishIfClaimed();
/// Waits until the thread with that number, which won a conflict against the
/// caller, has run as far as it can before the caller goes on. Returns its
/// descriptor, or null. If that thread is in this function too, HasMet decides
/// whether it has got far enough.
const Thread *awaitSettled(uint32_t Number,
                           FunctionRef<bool(const Thread &)> HasMet);

// Holding.cpp

/// Keeps the thread from running on until that many events are done, if it can.
void holdUntil(uint64_t Count);
/// Lets all held threads run on. Call it when the caller's event is due, but
/// the caller cannot go on until some other thread, which may be held, has
/// acted.
void releaseHeldThreads();
/// Polls until IsOver returns true, and releases the held threads meanwhile.
void pollUntil(FunctionRef<bool()> IsOver);
/// Pauses between two polls. It spins in the first rounds, and then naps.
void pausePolling(unsigned Round);
/// Holds the thread back if a call overtook it here in the recording. finish
/// calls this, except inside a transaction. It is defined in Reading.cpp.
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
