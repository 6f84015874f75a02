// Capturing the calling thread's stack, and naming the frames of any stack.
#ifndef TMDB_RT_TOOLS_COMMON_STACKS_H
#define TMDB_RT_TOOLS_COMMON_STACKS_H

#include "support/FunctionRef.h"
#include "support/Options.h"

namespace tmdb {

/// Visits the return addresses on the calling thread's stack, the innermost
/// first. It skips the frames before the return address First, which are
/// usually the runtime's own. If the unwinder never finds First, it visits only
/// that address.
void unwindFrom(uintptr_t First, FunctionRef<void(uintptr_t)> Visit);

/// One frame of a stack, with its names. An unknown field is empty or 0. The
/// strings are valid only until the visitor returns.
struct Frame {
  uintptr_t ReturnAddress;
  /// The name is demangled, unless it had to come from dladdr.
  const char *Function;
  const char *File;
  uint32_t Line;
  uint32_t Column;
  const char *Module;
  uintptr_t ModuleOffset;
};

/// Names the code at a return address. It visits at least one frame, and one
/// more for each inlined call, the innermost first. The names come from
/// llvm-symbolizer, or from dladdr if that fails. Any thread may call this
/// function, but Visit must not, since it may run under this function's mutex.
void symbolize(uintptr_t ReturnAddress, FunctionRef<void(const Frame &)> Visit);

TMDB_TOOL_OPTION(const char *, GivenSymbolizer, "symbolizer", "",
                 "The llvm-symbolizer that names the frames of stacks.");

} // namespace tmdb

#endif
