// The parts of the log that only the recorder and the replayer themselves use.
#ifndef TMDB_RT_TOOLS_RECORD_STREAMS_H
#define TMDB_RT_TOOLS_RECORD_STREAMS_H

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

// Lives.cpp

/// False if the program is linked statically.
bool hookLives();
void listenToLives(Tool Self);
void beginThread();
/// Stops what the calling thread does, for good.
[[noreturn]] void sleepForEver();

// Writing.cpp

void startWriting();
void stopWriting();
void writeAt(Kind Is, Order How, uint64_t Time, Fields Values, Bytes Data = {});
/// The time of the thread's latest ordered event.
uint64_t latestTimeWritten();
void writeEnd(int Signal);
/// Keeps the first reason why the recording may not replay.
void noteFlaw(const char *Why);

// Reading.cpp

void startReading();
void stopReading();
uint64_t latestTimeRead();
/// As peek, but past any Heap events, which it leaves in place.
const Event *peekPastHeap();
/// The time of the ticket whose turn the thread has, or 0.
uint64_t ticketInHand();
void awaitAllEvents();
/// Passes the turn on, if the thread has it.
void dropTurn();
/// The descriptor of the thread with that number, or null. Waits until it has
/// got as far as it can without the caller.
const Thread *awaitSettled(uint32_t Number,
                           FunctionRef<bool(const Thread &)> HasMet);

// The others.

void listenToRecord(Tool Self);
/// At a crash: a commit that faults as it writes back has taken its ticket.
void writeInterruptedCommit();
void listenToReplay(Tool Self);
void hookSynchronization(Tool Self);
void listenToProbes(Tool Self);
/// Ends the probed access that the thread is in, if any.
void closeAccess();

} // namespace tmdb::record

#endif
