// The shared file through which `tmdb record` takes events from a process, and
// `tmdb replay` gives them back. It is temporary, unlike a recording. The
// option `recording_area` names it, and a process uses it unless another live
// process already does.
//
// Both kinds of file start with a Header. While recording, the rings of
// RecordingArea follow. In a replay, there follow an array of Stream, the
// threads' whole streams, and the array of ranks.
#ifndef TMDB_AREAS_RECORDINGAREA_H
#define TMDB_AREAS_RECORDINGAREA_H

#include "tmdb/areas/Recording.h"

namespace tmdb::abi::recording {

inline constexpr char Magic[8] = {'t', 'm', 'd', 'b', 't', 'a', 'p', 'e'};
/// Follows the magic in every version. Raise it when a layout in this file
/// changes.
inline constexpr uint32_t AreaVersion = 3;
/// The version to give when replaying a recording of format 1, which only the
/// runtime that made it can do. That runtime expects the fields that it knows
/// in their old places, so add new fields only at the end of Header.
inline constexpr uint32_t AreaVersionOfFormat1 = 2;

inline constexpr size_t RingSize = size_t{1} << 20;
inline constexpr size_t RingCount = 4096;

/// Carries one thread's stream from the process to `tmdb record`. Byte N of the
/// stream is at index N % RingSize. Each side loads the other's fields with
/// acquire, and stores its own with release.
struct Ring {
  enum Phase : uint32_t { Free, Open, Closed };

  /// The process opens and closes a ring. `tmdb record` frees it once it is
  /// closed and drained.
  alignas(64) Phase Is;
  uint32_t Thread;
  /// How many bytes have been written, which may end in the middle of an event.
  /// A thread waits while its ring is full.
  uint64_t Written;
  alignas(64) uint64_t Drained;
};

/// Where one thread's stream is in the file.
struct Stream {
  uint64_t Offset, Size;
};

enum class Verdict : uint32_t {
  NotStarted,
  /// The process is running, or the program itself has ended it.
  Running,
  // With the remaining verdicts, the runtime ends the process with status 1.
  /// Every event has been replayed, and none ended the process.
  Exhausted,
  Diverged,
  Unsupported,
};

/// Used in place of the number of an attempt's access, to mean just before its
/// commit.
inline constexpr uint64_t AtCommit = UINT64_MAX;

/// A transaction that committed a write to the bytes of a WriteSearch.
struct LastWrite {
  /// An aligned word, before the transaction and after it.
  struct Change {
    uint64_t Address, Old, New;
  };

  /// The attempt's ID. Thread is 0 if no such write was found.
  uint32_t Thread = 0, Retries = 0;
  uint64_t Transaction = 0;
  /// The number of its last access that wrote to the bytes, or AtCommit if no
  /// such write had a barrier.
  uint64_t Access = 0;
  /// The transaction allocated the memory, so the old values mean nothing.
  bool IsAllocation = false;
  bool HasMoreChanges = false;
  uint32_t ChangeCount = 0;
  Change Changes[8] = {};
};

/// A request to find the last committed write to some bytes, and its answer.
/// The replay that searches has no debugger. It ends at Header::Stop, and so
/// finds the last write up to there.
struct WriteSearch {
  /// The size is 0 for no search.
  uint64_t Address = 0, Size = 0;
  /// The process writes these two.
  bool HasReachedStop = false;
  LastWrite Found = {};
  /// Why the search failed. `tmdb replay` writes this for the debugger that
  /// asked.
  char Failure[512] = {};
};

struct Header {
  /// The first two fields in every version.
  char Magic[8];
  uint32_t Version;
  bool IsForReplay;
  /// The process ID of the `tmdb` command. If that process has gone, the
  /// program stops recording.
  int32_t ToolId;

  // `tmdb replay` writes the next fields before the replay starts.

  /// The offset of an array of Stream, for threads 1 and up.
  uint64_t StreamsOffset;
  uint32_t ThreadCount;
  /// Events with later times are not replayed.
  uint64_t LastTime;
  /// The offset of an array of uint64_t, for times 0 to LastTime + 1. Each
  /// entry is twice the number of ordered events with earlier times, plus 1 if
  /// a ticket has that time. See rankOf.
  uint64_t RanksOffset;
  /// The number of ordered events that are replayed, and whether EndProcess is
  /// one of them.
  uint64_t OrderedCount;
  bool HasEnd;
  /// The replay runs under a debugger. The runtime then calls
  /// __tmdb_schedule_stop at Stop, and also, after printing why, before it ends
  /// the run.
  bool IsForDebugger;
  /// If not empty, the replay is profiled into this folder, abort by abort.
  char ProfileFolder[4096];
  /// Set by a thread that has no event left. If the file is cut short, other
  /// threads may then be waiting for something that the recording lacks.
  bool HasStreamRunOut;

  /// Where to stop: at the start of that attempt or, with AtAbort, just as it
  /// aborts. Thread is 0 for no stop. A debugger may change these at any time.
  struct {
    uint32_t Thread, Retries;
    uint64_t Transaction;
    bool AtAbort;
  } Stop;

  // The process writes the next fields, and resets them when it starts to use
  // the file.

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

  // The remaining fields are for a replay. They are last because they were
  // added later.

  /// The number of aborts among the events that are replayed, not counting
  /// cancels.
  uint64_t AbortCount;
  /// If not 0, the profiler is turned off once Done has reached this.
  uint64_t ProfiledCount;
  /// If not 0, the stop is just before that access of the attempt, from 1.
  uint64_t StopAccess;
  WriteSearch Search;
  /// The address at which the process has mapped this header. If two runs
  /// differ in it, their addresses are random.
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

/// The whole file while recording. It is sparse, so only the rings in use take
/// memory.
struct RecordingArea {
  Header Top;
  Ring Rings[RingCount];
  alignas(4096) uint8_t Bytes[RingCount][RingSize];
};

} // namespace tmdb::abi::recording

#endif
