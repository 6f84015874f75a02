// Vector intrinsics that access memory themselves: masked loads and stores,
// gathers and scatters. In a clone, each becomes an ordinary access for every
// lane that its mask enables, and those accesses then get barriers.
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
