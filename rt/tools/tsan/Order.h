// Tells TSan which blocks happen before which.
//
// Blocks behave as if they held one global lock. But two blocks that do not
// conflict could have taken that lock in either order, so a race that only
// their order prevents would be a race in another run. TSan is therefore told
// of an order between two blocks only if one writes a byte that the other uses.
// Where that is not known exactly, blocks are ordered anyway. That may hide a
// race, but never causes a false report.
#ifndef TMDB_RT_TOOLS_TSAN_ORDER_H
#define TMDB_RT_TOOLS_TSAN_ORDER_H

#include "tools/tsan/AccessLog.h"

namespace tmdb::tsan {

/// The number of calls of showInOrder so far.
uint64_t countCommits();

/// Shows the log to TSan, ordered after the earlier blocks that it conflicts
/// with, and before the later ones. Call it before other threads can see the
/// attempt's outcome. CommitsAtStart is what countCommits gave when the attempt
/// began.
void showInOrder(AccessLog &Log, uint64_t CommitsAtStart);

/// These order the calling thread after all earlier blocks, and before all
/// later ones. They are for a block whose accesses are not all known.
void followAllBlocks();
void precedeAllBlocks();

/// Orders the calling thread after the blocks that called precedeAllBlocks,
/// which include the late readers that Order.cpp describes. Call it when a
/// transaction has ended, and so has waited for the readers of any data that it
/// privatized.
void followLateReaders();

} // namespace tmdb::tsan

#endif
