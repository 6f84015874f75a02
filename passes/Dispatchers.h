// A function with a version for each processor is an ifunc: the loader asks a
// resolver which version to call. So that it can be checked and cloned like any
// other function, it gets a dispatcher, which makes that call in plain sight.
#ifndef TMDB_PASSES_DISPATCHERS_H
#define TMDB_PASSES_DISPATCHERS_H

namespace llvm {
class Constant;
class Function;
class GlobalIFunc;
class Module;
} // namespace llvm

namespace tmdb {

/// Returns whether there were any to add.
bool addDispatchers(llvm::Module &M);
/// Only their clones are ever called.
void eraseDispatchers(llvm::Module &M);

/// Null if it has none.
llvm::Function *dispatcherOf(const llvm::GlobalIFunc &Versions);

/// What the program's pointers to F hold: its ifunc if it is a dispatcher, and
/// otherwise F itself.
llvm::Constant &programAddressOf(llvm::Function &F);

} // namespace tmdb

#endif
