// The views of the lock-order checker's state: who holds and waits for what,
// the hierarchy of locks, and the log. The same code prints them inside the
// program (lockorder/Printing.cpp), and for the debuggers and `tmdb inspect`
// (rdm/modules/tmdb/Locks.cpp). So it uses neither the runtime's state nor the
// heap, and reads the program's memory only through callbacks.
//
// 1. `capture`, in Capture.cpp, copies the records of tmdb/debug/LockState.h
//    into a LockSnapshot. They may be changing or damaged.
// 2. `analyze`, in Analysis.cpp, adds indexes and a linear order of the locks.
// 3. The functions below each print one view of the snapshot. They write
//    through Output.h, which escapes the names that come from the program.
#ifndef TMDB_LOCKORDER_VIEWS_VIEWS_H
#define TMDB_LOCKORDER_VIEWS_VIEWS_H

#include "lockorder/views/Output.h"

namespace tmdb::views {

/// A source position. A field that is unknown is empty or 0.
struct CodePlace {
  std::string_view Function, File;
  uint32_t Line;
  std::string_view Module = {};
  uint64_t ModuleOffset = 0;
};

/// Visits the source positions of a return address, if any are known. There are
/// several if functions were inlined, and the innermost comes first.
using Symbolizer =
    FunctionRef<void(uint64_t, FunctionRef<void(const CodePlace &)>)>;

// ThreadViews.cpp
void printLock(const LockSnapshot &Snapshot, Sink Write, Index Lock);
void printThread(const LockSnapshot &Snapshot, Sink Write, Index Thread);
/// With OnlyInvolved, leaves out the threads that neither hold nor wait.
void printThreads(const LockSnapshot &Snapshot, Sink Write,
                  Symbolizer Symbolize, bool OnlyInvolved = false,
                  bool FullStacks = false);
/// The last Limit events, or with 0 all of them.
void printLog(const LockSnapshot &Snapshot, Sink Write, uint64_t Limit = 0);

// HierarchyViews.cpp
void printHierarchy(const LockSnapshot &Snapshot, Sink Write);
/// The short hierarchy that ends a report. It has only the locks with edges,
/// and if those are many, only the ones with these Numbers.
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
