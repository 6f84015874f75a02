// Where a debugger starts, and what it may change. Events use libtm_db's codes.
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

/// An entry of Fields.def, as a runtime publishes it. A record's has its size.
struct PublishedField {
  char Name[24];
  uint32_t Offset, Size;
};

// Values of published fields.
inline constexpr Word LeastIdleSnapshot = ~Word{1};
inline constexpr Word LastUnabortedVerdict = 1;
inline constexpr uint8_t GeneralPath = 2;

enum class JournalEntryKind : uint8_t { Read, Write, UndoneWrite };

struct JournalEntry {
  Access Where;
  Word Value;
  const Site *Source;
  JournalEntryKind Kind;
};

/// One side of a conflict. What is unknown is 0.
struct Party {
  Access Where = 0;
  const Site *Source = nullptr;
  uint64_t Begun = 0;
  uint32_t Retries = 0;
  uint32_t Number = 0;
};

/// As tm_db_event.
struct DebugEvent {
  /// 0 unless the thread is reporting it.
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

/// A tm_db_monitor. It is free while Events is 0.
struct Monitor {
  uint32_t Events;
  uint32_t Thread;
  uint32_t Victim;
  bool Deferred;
  /// A scope ends when these no longer match the thread's.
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
  /// The first field in every version.
  uint32_t Version;
  uint32_t FieldCount;
  const PublishedField *Fields;

  // The addresses of variables: the first live thread, the first Module, and
  // the thread that has the serial lock.
  const void *LiveThreads, *Modules, *SerialOwner;
  const void *Orecs;
  /// The handler of the actions that give back what an attempt has acquired.
  void (*ReleaseResource)(const Action &);
  /// The algorithm, as TMDB_OPTIONS would choose it.
  const char *Variant;

  /// Null until the runtime has started, as the next two are unset. It points
  /// to 16 bits. A debugger turns a tool on by setting its bit there, and in
  /// each thread's Audience together with the general path.
  void *ToolsOn;
  uint32_t DebuggerTool;
  bool BuffersWrites;

  /// A debugger that sets or clears this turns DebuggerTool on or off too.
  bool Attached;
  Monitor Monitors[MonitorCount];
};

inline constexpr char DebugRootSymbol[] = "__tmdb_debug";

} // namespace tmdb::abi

#endif
