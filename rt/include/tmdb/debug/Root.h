// The contract between the runtime and a debugger. A debugger reads and writes
// the memory of a stopped process, and never calls into it. It starts from the
// DebugRoot at the symbol __tmdb_debug, which leads to the threads, the loaded
// modules and the ownership records, and holds the monitors that say which
// events stop the program.
//
// The types in this folder have a fixed layout, under the version in Version.h.
// The runtime's own records, such as a thread's descriptor, do not. For those,
// the root publishes the offset of each field that Fields.def lists. History.h
// and LockState.h describe two further roots, for the history of accesses and
// the lock-order checker.
//
// rt/tools/debugger/ fills in this data, and rdm/modules/tmdb/ reads it. Events
// use the codes of tm_db.h.
#ifndef TMDB_DEBUG_ROOT_H
#define TMDB_DEBUG_ROOT_H

#include "tm_db/tm_db.h"
#include "tmdb/abi/FastPath.h"
#include "tmdb/abi/Outcomes.h"
#include "tmdb/debug/Version.h"

namespace tmdb {
struct Action;
} // namespace tmdb

namespace tmdb::abi {

/// An entry of Fields.def, as a runtime publishes it. The entry for a whole
/// record has the record's name and size.
struct PublishedField {
  char Name[24];
  uint32_t Offset, Size;
};

// Values of published fields, which the core defines under other names.

/// A thread whose Published is at least this is not speculating.
inline constexpr Word LeastIdleSnapshot = ~Word{1};
/// A Verdict above this means that another thread has aborted the attempt.
inline constexpr Word LastUnabortedVerdict = 1;
/// The Path on which an attempt tells tools of its events.
inline constexpr uint8_t GeneralPath = 2;

/// An UndoneWrite belongs to a nested block that was cancelled.
enum class JournalEntryKind : uint8_t { Read, Write, UndoneWrite };

/// One access in the debugger tool's journal of an attempt.
struct JournalEntry {
  Access Where;
  Word Value;
  const Site *Source;
  JournalEntryKind Kind;
};

/// One side of a conflict: an access, and the attempt and thread that made it.
/// A field that is unknown is 0.
struct Party {
  Access Where = 0;
  const Site *Source = nullptr;
  uint64_t Begun = 0;
  uint32_t Retries = 0;
  uint32_t Number = 0;
};

/// An event that a thread reports. The fields mean the same as in tm_db_event.
struct DebugEvent {
  /// A tm_db_event_kind. It is 0 while the thread is not reporting an event.
  uint32_t Kind = 0;
  uint32_t Victim = 0;
  uint64_t Monitors = 0;
  Access Where = 0;
  Word Code = 0;
  bool Deferred = false;
  uint32_t Line = 0;
  const char *File = nullptr;
  const char *Text = nullptr;
};

/// A request to stop at some events, as in tm_db_monitor. The slot is free
/// while Events is 0.
struct Monitor {
  uint32_t Events;
  uint32_t Thread;
  uint32_t Victim;
  bool Deferred;
  /// These limit the monitor to one transaction, or to one attempt of it. They
  /// say whether the thread's Begun and Retries must equal those below.
  bool MatchesBegun;
  bool MatchesRetries;
  uint32_t Retries;
  uint64_t Begun;
  uint64_t Block;

  bool isInScope(uint64_t NowBegun, uint32_t NowRetries) const {
    return (!MatchesBegun || Begun == NowBegun) &&
           (!MatchesRetries || Retries == NowRetries);
  }
};
inline constexpr size_t MonitorCount = 64;

constexpr tm_db_event_kind eventOf(AbortCause Cause) {
  switch (Cause) {
  case AbortCause::ReadsInvalid:
    return TM_DB_ABORT_READS_INVALID;
  case AbortCause::WritesInvalid:
    return TM_DB_ABORT_WRITES_INVALID;
  case AbortCause::Timeout:
    return TM_DB_ABORT_TIMEOUT;
  case AbortCause::ByOther:
  case AbortCause::HardwareConflict:
    return TM_DB_ABORT_BY_OTHER;
  case AbortCause::Requested:
    return TM_DB_ABORT_REQUESTED;
  default:
    return TM_DB_ABORT_SELF;
  }
}

struct DebugRoot {
  /// This is the first field in every version, so that any debugger can check
  /// it.
  uint32_t Version;
  uint32_t FieldCount;
  const PublishedField *Fields;

  // The addresses of three pointers in the runtime, which point to the first
  // live thread, the first Module, and the thread that has the serial lock.
  const void *LiveThreads, *Modules, *SerialOwner;
  /// The table of ownership records.
  const void *Orecs;
  /// The handler of the actions that free what an attempt has allocated. A
  /// debugger uses it to recognize those actions.
  void (*ReleaseResource)(const Action &);
  /// The algorithm, as TMDB_OPTIONS would choose it.
  const char *Variant;

  /// The address of the 16-bit set of the tools that are on. To turn a tool on,
  /// a debugger sets the tool's bit there and in each thread's Audience, and
  /// sets each thread's Path to GeneralPath. Until the runtime has started,
  /// this is null and the next two fields are unset.
  void *ToolsOn;
  /// The number of the debugger tool, which is also that of its bit.
  uint32_t DebuggerTool;
  /// Whether the algorithm keeps writes in a buffer until the commit.
  bool BuffersWrites;

  /// A debugger that sets or clears this turns DebuggerTool on or off too.
  bool Attached;
  Monitor Monitors[MonitorCount];
};

inline constexpr char DebugRootSymbol[] = "__tmdb_debug";

} // namespace tmdb::abi

#endif
