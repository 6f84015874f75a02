// A transaction's output is deferred until it has committed. These functions
// add the calls that keep such output from being lost.
#ifndef TMDB_PASSES_DEFERREDOUTPUT_H
#define TMDB_PASSES_DEFERREDOUTPUT_H

#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"

namespace tmdb {

/// Whether a clone of M may print. Call it after barrier insertion.
bool mayDeferOutput(const llvm::Module &M);

/// Call is a clone's call of a pure library function. If it ends the program,
/// as `abort` does, this makes the attempt write its deferred output first.
void writeOutputIfFatal(llvm::CallBase &Call);

/// Makes M's calls of `fclose` and the like wait for deferred output, if the
/// program has the runtime. Otherwise a thread could see the effects of a
/// commit, and close the stream before that commit has printed.
bool hookClosingOfStreams(llvm::Module &M);

} // namespace tmdb

#endif
