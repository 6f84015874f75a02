// What compiled code does for the output that blocks leave for their commit.
#ifndef TMDB_PASSES_DEFERREDOUTPUT_H
#define TMDB_PASSES_DEFERREDOUTPUT_H

#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"

namespace tmdb {

/// After barrier insertion: whether a clone of M may print.
bool mayDeferOutput(const llvm::Module &M);

/// If a clone's Call of a pure library function ends the program, has the
/// attempt write its output first.
void writeOutputIfFatal(llvm::CallBase &Call);

/// A thread may learn of a commit, and close the stream, before that commit has
/// printed. This makes M wait, if the program has the runtime.
bool hookClosingOfStreams(llvm::Module &M);

} // namespace tmdb

#endif
