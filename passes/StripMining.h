// Lets a counted loop read consecutive shared elements with no barrier of its
// own, so that it can still be vectorized:
//
//     if (Count is small)
//       the loop as it was
//     else
//       for each strip of about a KiB
//         memcpy(Buffer, the strip), which becomes one range barrier
//         the loop's turns for that strip, reading Buffer
//
// A strip is read before the turns that need it. That keeps to the rule of
// Anchors.h only if they are sure to come and to read every byte of it, and it
// gives the same values only if the loop stores nothing there.
#ifndef TMDB_PASSES_STRIPMINING_H
#define TMDB_PASSES_STRIPMINING_H

#include "llvm/IR/PassManager.h"

namespace tmdb {

/// In a clone that has lost its anchors, and is about to get its barriers.
void stripMineLoops(llvm::Function &F, llvm::FunctionAnalysisManager &Analyses);

} // namespace tmdb

#endif
