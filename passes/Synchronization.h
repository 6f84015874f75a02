// What the compiler does for locks and one-time initialization in blocks.
#ifndef TMDB_PASSES_SYNCHRONIZATION_H
#define TMDB_PASSES_SYNCHRONIZATION_H

#include "llvm/IR/Module.h"

namespace tmdb {

/// Whether F rolls its block back when it finds that another thread holds a
/// lock or is running an initializer. It does so even in a block that runs
/// alone.
bool mayFindBusy(const llvm::Function &F);

/// Whether F is what std::lock calls between its tries, which only yields.
bool isLibraryYield(const llvm::Function &F);

/// libstdc++'s call_once reaches the program through `__once_proxy`, which is
/// compiled into the library. This gives that function a body that can be
/// cloned.
void defineOnceProxy(llvm::Module &M);

} // namespace tmdb

#endif
