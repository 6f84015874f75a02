// The views of a picture, as the program, the debuggers and `tmdb inspect`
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
void printLock(const Picture &Taken, Sink Write, Index Lock);
void printThread(const Picture &Taken, Sink Write, Index Thread);
/// With OnlyInvolved, leaves out those that neither hold nor wait.
void printThreads(const Picture &Taken, Sink Write, Symbolizer Symbolize,
                  bool OnlyInvolved = false, bool FullStacks = false);
/// The last Limit events, or with 0 all of them.
void printLog(const Picture &Taken, Sink Write, uint64_t Limit = 0);

// HierarchyViews.cpp
void printHierarchy(const Picture &Taken, Sink Write);
/// Only locks that have edges; if those are many, only the ones with Numbers.
void printHierarchyAround(const Picture &Taken, Sink Write,
                          std::span<const uint64_t> Numbers);
void printOrder(const Picture &Taken, Sink Write);
void printGraph(const Picture &Taken, Sink Write);
/// Says, after Prefix, what the picture lacks, if anything.
void printCaveats(const Picture &Taken, Output &Out, const char *Prefix = "");

// JsonView.cpp
/// All views as one object, which docs/internals/formats.md specifies.
void printJson(const Picture &Taken, Sink Write, Symbolizer Symbolize);

} // namespace tmdb::views

#endif
