// What the compiler does for locks and one-time initialization in blocks.
#ifndef TMDB_PASSES_SYNCHRONIZATION_H
#define TMDB_PASSES_SYNCHRONIZATION_H

#include "llvm/IR/Module.h"

namespace tmdb {

/// Whether a call of F may have to roll its block back, even one that runs
/// alone.
bool mayFindBusy(const llvm::Function &F);

/// Whether F is what std::lock calls between its tries, which only yields.
bool isLibraryYield(const llvm::Function &F);

/// Gives the function through which libstdc++'s call_once reaches the program a
/// body that can be cloned.
void defineOnceProxy(llvm::Module &M);

} // namespace tmdb

#endif
