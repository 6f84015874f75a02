// Tells TSan which blocks happen before which.
//
// Blocks behave as if they held one lock, but two that do not conflict could
// have taken it in either order. So a race that only their order prevents is a
// race in another run, and TSan learns of an order only between blocks of which
// one writes a byte that the other uses. Wherever that is not known exactly,
// blocks get more order, which may hide a race but never invents one.
#ifndef TMDB_RT_TOOLS_TSAN_ORDER_H
#define TMDB_RT_TOOLS_TSAN_ORDER_H

#include "tools/tsan/AccessLog.h"

namespace tmdb::tsan {

/// The number of calls of showInOrder so far.
uint64_t countCommits();

/// Shows the log to TSan, after the blocks that it conflicts with and before
/// those that will conflict with it. Other threads must not yet be able to see
/// the attempt's outcome. CommitsAtStart is from when the attempt began.
void showInOrder(AccessLog &Log, uint64_t CommitsAtStart);

/// For a block whose accesses are not all known, which conflicts with any.
void followAllBlocks();
void precedeAllBlocks();

/// Once the thread has waited for the readers of what it may have privatized.
void followLateReaders();

} // namespace tmdb::tsan

#endif
