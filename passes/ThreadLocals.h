// The first use of an `extern thread_local` object runs the initializers of the
// file that defines it, which need not have any block.
#ifndef TMDB_PASSES_THREADLOCALS_H
#define TMDB_PASSES_THREADLOCALS_H

#include "llvm/ADT/StringRef.h"

namespace llvm {
class CallBase;
class Function;
class Module;
} // namespace llvm

namespace tmdb {

inline constexpr llvm::StringLiteral InitializerPrefix = "_ZTH";

/// The function by which other files initialize this one's objects, if there is
/// one and it can be undone. It belongs in the table of clones.
llvm::Function *undoableInitializer(llvm::Module &M);

/// Whether F initializes the objects of another file.
bool initializesThreadLocals(const llvm::Function &F);

/// Changes a clone's call of another file's initializer, so that it asks the
/// runtime what to call instead.
void redirectInitialization(llvm::CallBase &Call);

} // namespace tmdb

#endif
