// Recognizes the inline assembly that a transaction may run as it is.
#ifndef TMDB_PASSES_INLINEASSEMBLY_H
#define TMDB_PASSES_INLINEASSEMBLY_H

namespace llvm {
class CallBase;
} // namespace llvm

namespace tmdb {

/// Whether Call, which is inline assembly, is known to change nothing but
/// registers and to read no memory.
bool usesOnlyRegisters(const llvm::CallBase &Call);

} // namespace tmdb

#endif
