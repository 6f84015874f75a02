// Prints the views of the running program.
#ifndef TMDB_LOCKORDER_PRINTING_H
#define TMDB_LOCKORDER_PRINTING_H

#include "tools/common/Writer.h"

#include <span>
#include <stdint.h>

namespace tmdb::lockorder {

/// Prints the hierarchy at the end of a report. The caller has a GraphGuard. If
/// the hierarchy is large, only the locks with these numbers are shown.
void printHierarchyAround(Writer &Out, std::span<const uint64_t> Locks);

/// Stops the program if `lock_print` names a view that does not exist.
void checkPrintOptions();

/// Prints, once, what `lock_print`, `lock_graph` and the profiler ask for.
void printAtExit();

} // namespace tmdb::lockorder

#endif
