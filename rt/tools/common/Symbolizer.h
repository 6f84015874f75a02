// Runs llvm-symbolizer for Stacks.cpp. The program cannot see that process as
// its child, and so never waits for it. Tools use `symbolize` in Stacks.h.
#ifndef TMDB_RT_TOOLS_COMMON_SYMBOLIZER_H
#define TMDB_RT_TOOLS_COMMON_SYMBOLIZER_H

#include <stdint.h>

namespace tmdb {

/// Asks about an offset in the file Module. Returns the symbolizer's answer, a
/// line of JSON, or null if there is none. The caller may modify the line,
/// which lasts until the next call. Only one thread at a time may call this.
char *askSymbolizer(const char *Module, uintptr_t Offset);

/// Called in a forked child, which must not share its parent's symbolizer.
void forgetSymbolizer();

} // namespace tmdb

#endif
