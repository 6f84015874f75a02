// A function with a version for each processor is an ifunc: the loader asks a
// resolver which version to call. So that it can be checked and cloned like any
// other function, it gets a *dispatcher*. That is an ordinary function, which
// asks the resolver and then calls the chosen version directly.
#ifndef TMDB_PASSES_DISPATCHERS_H
#define TMDB_PASSES_DISPATCHERS_H

namespace llvm {
class Constant;
class Function;
class GlobalIFunc;
class Module;
} // namespace llvm

namespace tmdb {

/// Gives a dispatcher to each ifunc whose versions are known. Returns whether
/// it added any.
bool addDispatchers(llvm::Module &M);
/// After cloning, removes the dispatchers. Only their clones are ever called.
void eraseDispatchers(llvm::Module &M);

/// Null if the ifunc has no dispatcher.
llvm::Function *dispatcherOf(const llvm::GlobalIFunc &Versions);

/// What the program's pointers to F hold: its ifunc if it is a dispatcher, and
/// otherwise F itself.
llvm::Constant &programAddressOf(llvm::Function &F);

} // namespace tmdb

#endif
