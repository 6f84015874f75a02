// Atomic operations in blocks. rt/lib/sync/Atomics.cpp says how they run.
#ifndef TMDB_PASSES_ATOMICS_H
#define TMDB_PASSES_ATOMICS_H

#include "llvm/ADT/DenseMap.h"
#include "llvm/IR/InstrTypes.h"

#include <string>

namespace tmdb {

/// Whether I is an atomic operation that a transaction can do and undo.
bool isSafeAtomic(const llvm::Instruction &I);

/// Names an unsafe atomic operation for the user, as in "atomic exchange".
std::string describeAtomic(const llvm::Instruction &I);

class AtomicLowering {
public:
  /// Turns the safe atomic operations of a clone whose calls still name the
  /// originals into calls of the runtime. Returns whether any of them writes.
  bool lower(llvm::Function &Clone);

private:
  bool returnsAddition(llvm::Function &F, unsigned Depth);
  bool yieldsAddition(llvm::Instruction &I, unsigned Depth);
  void inlineHelpers(llvm::Function &Clone);

  /// The answers of returnsAddition, by function and depth.
  llvm::DenseMap<std::pair<llvm::Function *, unsigned>, bool> KnownHelpers;
};

} // namespace tmdb

#endif
