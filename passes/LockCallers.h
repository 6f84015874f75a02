// Removes lock probes that inlining has made needless.
#ifndef TMDB_PASSES_LOCKCALLERS_H
#define TMDB_PASSES_LOCKCALLERS_H

#include "passes/Passes.h"

namespace tmdb {

/// Two probes around a call of library code tell the runtime which line that
/// code serves. Where the code has been inlined and is one operation, this pass
/// gives the line to the operation's own probes instead.
struct FoldLockCallersPass : RequiredPass<FoldLockCallersPass> {
  FoldLockCallersPass() = default;
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
};

} // namespace tmdb

#endif
