// What the checker has found, apart from how it is printed.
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

/// One thread's part in a report.
struct Link {
  /// 0 for a declared order.
  uint32_t Thread = 0;
  LockUse Held = {};
  /// The lock that the action is about, and the action's place.
  LockUse Wanted = {};
  LockAction Action = LockAction::Lock;
  /// The thread that it joins, or that has Held if this one does not.
  uint32_t OtherThread = 0;
  const CallStack *Stack = nullptr;
};

struct Report {
  ReportKind Kind;
  /// Reports of a kind with the same key are printed once.
  uint64_t Key;
  std::span<const Link> Links;
  /// For a cycle: those that make a reader wait for a reader.
  std::span<const Link> Writers = {};
  bool CanBlock = true;
  bool HasDistinctThreads = true;
  /// If it cannot block: a lock that two edges hold, or null for readers only.
  const Lock *Gate = nullptr;
};

// All need a GraphGuard.

/// Opens the files that the options name.
void prepareReports();

/// Prints it unless it is suppressed, and exits unless the options say not to.
void report(const Report &Found);
size_t reportCount();
/// In the child of a fork, whose status is its own.
void forgetReportCount();

struct ShownFrame : Frame {
  std::string_view ShortName;
  bool IsLibrary;
  /// File as the debug information spells it, which scripts compare.
  const char *UntidiedFile;
};

/// Leaves out the runtime's own frames, and tidies the paths of the rest.
void forEachFrame(const CallStack *Stack,
                  FunctionRef<void(const ShownFrame &)> Visit);

void printAsText(Writer &Out, const Report &Found);
void printAsJson(Writer &Out, const Report &Found);

} // namespace tmdb::lockorder

#endif
