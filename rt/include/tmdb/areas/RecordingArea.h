// The file through which `tmdb record` takes events from a process, and `tmdb
// replay` gives them back. Users never keep one. TMDB_OPTIONS names it as
// `recording_area`, and a process takes it up unless another that is alive has.
#ifndef TMDB_AREAS_RECORDINGAREA_H
#define TMDB_AREAS_RECORDINGAREA_H

#include "tmdb/areas/Recording.h"

namespace tmdb::abi::recording {

inline constexpr char Magic[8] = {'t', 'm', 'd', 'b', 't', 'a', 'p', 'e'};
/// Follows the magic in every version. Raise it when this file changes.
inline constexpr uint32_t AreaVersion = 3;
/// For a recording of version 1, which only its own runtime can replay. That
/// finds the fields that it knows in their places, so add fields at the end.
inline constexpr uint32_t AreaVersionOfFormat1 = 2;

inline constexpr size_t RingSize = size_t{1} << 20;
inline constexpr size_t RingCount = 4096;

/// Carries one thread's stream. Byte N is at N % RingSize. Loads of the other
/// side's fields are acquire, and stores release.
struct Ring {
  enum Phase : uint32_t { Free, Open, Closed };

  /// The process opens and closes it. The tool frees it once it has drained it.
  alignas(64) Phase Is;
  uint32_t Thread;
  /// It may stop in the middle of an event. A thread waits while its ring is
  /// full.
  uint64_t Written;
  alignas(64) uint64_t Drained;
};

/// Where one thread's stream is in the file.
struct Stream {
  uint64_t Offset, Size;
};

enum class Verdict : uint32_t {
  NotStarted,
  /// The process is running, or ended by its own doing.
  Running,
  // With the rest, the runtime ends the process with status 1.
  /// Every event has been replayed, and none ended the process.
  Exhausted,
  Diverged,
  Unsupported,
};

/// In place of the number of one of an attempt's accesses: just before its
/// commit.
inline constexpr uint64_t AtCommit = UINT64_MAX;

/// A transaction that committed a write to the bytes of a WriteSearch.
struct LastWrite {
  /// An aligned word, before the transaction and after it.
  struct Change {
    uint64_t Address, Old, New;
  };

  /// The thread is 0 if there is none.
  uint32_t Thread = 0, Retries = 0;
  uint64_t Transaction = 0;
  /// Its last write to them, or AtCommit if none had a barrier.
  uint64_t Access = 0;
  /// It allocated the memory, so the old values mean nothing.
  bool IsAllocation = false;
  bool HasMoreChanges = false;
  uint32_t ChangeCount = 0;
  Change Changes[8] = {};
};

/// A replay that searches has no debugger. It ends at the header's stop, and
/// so finds the last write up to there.
struct WriteSearch {
  /// The size is 0 for no search.
  uint64_t Address = 0, Size = 0;
  /// The process writes these two.
  bool HasReachedStop = false;
  LastWrite Found = {};
  /// From the tool, for the debugger that asked.
  char Failure[512] = {};
};

struct Header {
  /// The first two fields in every version.
  char Magic[8];
  uint32_t Version;
  bool IsForReplay;
  /// While recording, the process gives up if this one has gone.
  int32_t ToolId;

  // For a replay.

  /// Of an array of Stream, for threads 1 and up.
  uint64_t StreamsOffset;
  uint32_t ThreadCount;
  /// Events with later times are not replayed.
  uint64_t LastTime;
  /// Of an array of uint64_t, for times 0 to LastTime. Each is twice the number
  /// of ordered events with earlier times, plus 1 if a ticket has that time.
  uint64_t RanksOffset;
  /// The number of ordered events that are replayed, and whether EndProcess is
  /// one.
  uint64_t OrderedCount;
  bool HasEnd;
  /// Call __tmdb_schedule_stop before the runtime ends the run, with a message
  /// on standard error, and where the fields below say.
  bool IsForDebugger;
  /// If not empty, the replay is profiled into this folder, abort by abort.
  char ProfileFolder[4096];
  /// Set by a thread that has no event left. In a file that is cut short,
  /// others may be waiting for what it did next.
  bool HasStreamRunOut;

  /// A debugger may change these at any time. The thread is 0 for no stop. It
  /// is at the start of attempt T.L.P, or else just as that aborts.
  struct {
    uint32_t Thread, Retries;
    uint64_t Transaction;
    bool AtAbort;
  } Stop;

  // The process writes the rest, and resets it when it takes the file up.

  alignas(64) Verdict Outcome;
  int32_t ProcessId;
  /// Rings beyond these have never been opened.
  uint32_t RingsUsed;
  /// How many ordered events have been replayed.
  alignas(64) uint64_t Done;
  /// For Diverged: the thread, and how many of its events came before.
  uint32_t Thread;
  uint64_t EventNumber;
  /// Why the run ended; or while recording, why the recording may not replay.
  char Explanation[4096];

  // For a replay, again.

  /// Of the events that are replayed, not counting cancels.
  uint64_t AbortCount;
  /// If not 0, the profiler is turned off once Done has reached this.
  uint64_t ProfiledCount;
  /// If not 0, the stop is just before that access of the attempt, from 1.
  uint64_t StopAccess;
  WriteSearch Search;
  /// The process's own address of this header. If two runs differ in it,
  /// addresses are random.
  uint64_t Landmark;
};

/// An ordered event's rank is the number of ordered events that come before it.
/// A replay lets the event happen once Header::Done has reached that number.
/// Ranks is the array at Header::RanksOffset.
inline uint64_t rankOf(const Event &Ordered, const uint64_t *Ranks) {
  const uint64_t Entry = Ranks[Ordered.Time];
  // The events of a slot also come after the ticket that has their time.
  return Entry / 2 + (Ordered.How == Order::Slot && (Entry & 1));
}

/// While recording, the file is this, sparse.
struct RecordingArea {
  Header Top;
  Ring Rings[RingCount];
  alignas(4096) uint8_t Bytes[RingCount][RingSize];
};

} // namespace tmdb::abi::recording

#endif
