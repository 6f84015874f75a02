// For the trace probes: finds the memory that an instruction touches and that
// another thread could see.
#ifndef TMDB_PASSES_SHAREDACCESSES_H
#define TMDB_PASSES_SHAREDACCESSES_H

#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/SmallVector.h"
#include "llvm/IR/ValueHandle.h"

namespace llvm {
class Instruction;
} // namespace llvm

namespace tmdb {

/// The bytes of one access. The handles follow their values when the insertion
/// of a probe replaces those.
struct MemoryRange {
  /// For a gather or a scatter, this is a vector of pointers.
  llvm::WeakTrackingVH Pointer;
  llvm::WeakTrackingVH Size;
  /// A set of abi::AccessFlags.
  uint32_t Flags;
};

using MemoryRanges = llvm::SmallVector<MemoryRange, 2>;

/// Make all queries before inserting any probe, since a probe's argument would
/// make an address seem to escape.
class SharedAccesses {
public:
  /// A copy's source comes before its target.
  MemoryRanges of(llvm::Instruction &I);

  /// What a call reads in order to pass arguments by value.
  MemoryRanges ofArguments(llvm::Instruction &I);

private:
  MemoryRanges keepShared(MemoryRanges Ranges);
  bool isShared(const llvm::Value &Pointer);
  bool isSharedObject(const llvm::Value &Object);

  llvm::DenseMap<const llvm::Value *, bool> Pointers, Objects;
};

} // namespace tmdb

#endif
