// Describes a problem that the checker has found. ReportText.cpp and
// ReportJson.cpp print it.
#ifndef TMDB_LOCKORDER_REPORT_H
#define TMDB_LOCKORDER_REPORT_H

#include "lockorder/State.h"
#include "lockorder/Suppressions.h"
#include "support/FunctionRef.h"
#include "tools/common/Stacks.h"
#include "tools/common/Writer.h"

#include <span>

namespace tmdb::lockorder {

inline constexpr int ReportStatus = 66;

struct LockUse {
  /// Null if there is no such use.
  const Lock *Used = nullptr;
  bool IsShared = false;
  const SourcePlace *Place = nullptr;
};

/// One thread's part in a report: what it held, and what it then did. In a
/// cycle or a deadlock, the links form a chain.
struct Link {
  /// 0 for a declared order.
  uint32_t Thread = 0;
  LockUse Held = {};
  /// The lock that the action is about, and the action's place.
  LockUse Wanted = {};
  LockAction Action = LockAction::Lock;
  /// The thread that this one joins, or the holder of Held if that is not this
  /// thread. Otherwise 0.
  uint32_t OtherThread = 0;
  const CallStack *Stack = nullptr;
};

struct Report {
  ReportKind Kind;
  /// Reports of a kind with the same key are printed once.
  uint64_t Key;
  std::span<const Link> Links;
  /// For a cycle: the writers whose waits make a reader wait for another
  /// reader.
  std::span<const Link> Writers = {};
  bool CanBlock = true;
  bool HasDistinctThreads = true;
  /// For a cycle that cannot block: a lock that two of its edges hold. Null if
  /// the reason is that only readers meet at one of its locks.
  const Lock *Gate = nullptr;
};

// All need a GraphGuard.

/// Opens the files that the options name.
void prepareReports();

/// Prints the report unless it is a repeat or is suppressed. It then ends the
/// program, unless the options say to go on.
void report(const Report &Found);
size_t reportCount();
/// For the child of a fork, whose exit status must not reflect its parent's
/// reports.
void forgetReportCount();

struct ShownFrame : Frame {
  std::string_view ShortName;
  bool IsLibrary;
  /// The path as the debug information spells it. The JSON report has this one,
  /// since scripts compare it.
  const char *UntidiedFile;
};

/// Leaves out the runtime's own frames, and tidies the paths of the rest.
void forEachFrame(const CallStack *Stack,
                  FunctionRef<void(const ShownFrame &)> Visit);

void printAsText(Writer &Out, const Report &Found);
void printAsJson(Writer &Out, const Report &Found);

} // namespace tmdb::lockorder

#endif
