// Vector intrinsics that reach memory themselves: masked loads and stores,
// gathers and scatters. A clone has an ordinary access for each lane that is
// on.
#ifndef TMDB_PASSES_MASKEDACCESSES_H
#define TMDB_PASSES_MASKEDACCESSES_H

namespace llvm {
class Function;
class IntrinsicInst;
} // namespace llvm

namespace tmdb {

bool isMaskedAccess(const llvm::IntrinsicInst &Call);

void scalarizeMaskedAccesses(llvm::Function &F);

} // namespace tmdb

#endif
