// What -Rpass=tmdb says about each block.
#ifndef TMDB_PASSES_REMARKS_H
#define TMDB_PASSES_REMARKS_H

#include "passes/PrivateMemory.h"

#include "llvm/ADT/DenseMap.h"

#include <array>

namespace tmdb {

bool wantsRemarks(llvm::LLVMContext &Context);

void remark(const llvm::Instruction &At, llvm::StringRef Name,
            const llvm::Twine &Text);

/// The accesses of one clone that need no barrier, indexed by their Privacy.
using ElisionCounts = std::array<unsigned, PrivacyCount>;

/// For each block, reports the barriers of its clone and of the clones that it
/// calls in this file. Call it after barrier insertion.
void remarkOnBarriers(
    llvm::Module &M,
    const llvm::DenseMap<const llvm::Function *, ElisionCounts> &Elided);

} // namespace tmdb

#endif
