// Lets a counted loop read consecutive shared elements with no barrier of its
// own, so that it can still be vectorized:
//
//     if (Count is small)
//       the loop as it was
//     else
//       for each strip of about a KiB
//         memcpy(Buffer, the strip), which becomes one range barrier
//         the loop's iterations for that strip, reading Buffer
//
// A strip is read before the iterations that need it. Anchors.h forbids reading
// what the program would not, so those iterations must be sure to run, and to
// read every byte of the strip. The loop must also store nothing to the array,
// or the buffer would hold stale values.
#ifndef TMDB_PASSES_STRIPMINING_H
#define TMDB_PASSES_STRIPMINING_H

#include "llvm/IR/PassManager.h"

namespace tmdb {

/// F is a clone whose anchors have been removed, and which is about to get its
/// barriers.
void stripMineLoops(llvm::Function &F, llvm::FunctionAnalysisManager &Analyses);

} // namespace tmdb

#endif
