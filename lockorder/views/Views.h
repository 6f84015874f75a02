// The views of a snapshot, as the program, the debuggers and `tmdb inspect`
// print them.
#ifndef TMDB_LOCKORDER_VIEWS_VIEWS_H
#define TMDB_LOCKORDER_VIEWS_VIEWS_H

#include "lockorder/views/Output.h"

namespace tmdb::views {

/// What is unknown is empty or 0.
struct CodePlace {
  std::string_view Function, File;
  uint32_t Line;
  std::string_view Module = {};
  uint64_t ModuleOffset = 0;
};

/// Visits the places of a return address, if it knows any, the innermost first.
using Symbolizer =
    FunctionRef<void(uint64_t, FunctionRef<void(const CodePlace &)>)>;

// ThreadViews.cpp
void printLock(const LockSnapshot &Snapshot, Sink Write, Index Lock);
void printThread(const LockSnapshot &Snapshot, Sink Write, Index Thread);
/// With OnlyInvolved, leaves out those that neither hold nor wait.
void printThreads(const LockSnapshot &Snapshot, Sink Write,
                  Symbolizer Symbolize, bool OnlyInvolved = false,
                  bool FullStacks = false);
/// The last Limit events, or with 0 all of them.
void printLog(const LockSnapshot &Snapshot, Sink Write, uint64_t Limit = 0);

// HierarchyViews.cpp
void printHierarchy(const LockSnapshot &Snapshot, Sink Write);
/// Only locks that have edges; if those are many, only the ones with Numbers.
void printHierarchyAround(const LockSnapshot &Snapshot, Sink Write,
                          std::span<const uint64_t> Numbers);
void printOrder(const LockSnapshot &Snapshot, Sink Write);
void printGraph(const LockSnapshot &Snapshot, Sink Write);
/// Says, after Prefix, what the snapshot lacks, if anything.
void printCaveats(const LockSnapshot &Snapshot, Output &Out,
                  const char *Prefix = "");

// JsonView.cpp
/// All views as one object, which docs/internals/formats.md specifies.
void printJson(const LockSnapshot &Snapshot, Sink Write, Symbolizer Symbolize);

} // namespace tmdb::views

#endif
