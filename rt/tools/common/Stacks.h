// Capturing the calling thread's stack, and naming the frames of any stack.
#ifndef TMDB_RT_TOOLS_COMMON_STACKS_H
#define TMDB_RT_TOOLS_COMMON_STACKS_H

#include "support/FunctionRef.h"

#include <stdint.h>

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

} // namespace tmdb

#endif
