// Capturing the calling thread's stack, and naming the frames of any stack.
#ifndef TMDB_RT_TOOLS_COMMON_STACKS_H
#define TMDB_RT_TOOLS_COMMON_STACKS_H

#include "support/FunctionRef.h"
#include "support/Options.h"

namespace tmdb {

/// Visits return addresses, the innermost first, starting with First. If the
/// unwinder never meets First, visits that alone.
void unwindFrom(uintptr_t First, FunctionRef<void(uintptr_t)> Visit);

/// What is unknown is empty or 0. The strings last only for the visit.
struct Frame {
  uintptr_t ReturnAddress;
  /// Demangled, unless only the loader knows it.
  const char *Function;
  const char *File;
  uint32_t Line;
  uint32_t Column;
  const char *Module;
  uintptr_t ModuleOffset;
};

/// Visits at least one frame, and one more for each inlined call, the innermost
/// first. Asks llvm-symbolizer, or without it the loader. Any thread may call
/// it, but Visit may not.
void symbolize(uintptr_t ReturnAddress, FunctionRef<void(const Frame &)> Visit);

// Symbolizer.cpp runs llvm-symbolizer, which the program neither sees nor waits
// for.

TMDB_TOOL_OPTION(const char *, GivenSymbolizer, "symbolizer", "",
                 "The llvm-symbolizer that names the frames of stacks.");

/// Returns its line of JSON, which the caller may change and which lasts until
/// the next call, or null. Callers exclude each other.
char *askSymbolizer(const char *Module, uintptr_t Offset);

/// For a forked child, which must not share its parent's.
void forgetSymbolizer();

} // namespace tmdb

#endif
