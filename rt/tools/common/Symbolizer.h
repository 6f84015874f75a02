// The llvm-symbolizer process, which the program neither sees nor waits for.
#ifndef TMDB_RT_TOOLS_COMMON_SYMBOLIZER_H
#define TMDB_RT_TOOLS_COMMON_SYMBOLIZER_H

#include "support/Options.h"

namespace tmdb {

TMDB_TOOL_OPTION(const char *, GivenSymbolizer, "symbolizer", "",
                 "The llvm-symbolizer that names the frames of stacks.");

/// Returns its line of JSON, which the caller may change and which lasts until
/// the next call, or null. Callers exclude each other.
char *askSymbolizer(const char *Module, uintptr_t Offset);

/// For a forked child, which must not share its parent's.
void forgetSymbolizer();

} // namespace tmdb

#endif
