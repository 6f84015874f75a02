// Finds the code between a block's markers.
#ifndef TMDB_PASSES_BLOCKREGION_H
#define TMDB_PASSES_BLOCKREGION_H

#include "llvm/ADT/SetVector.h"
#include "llvm/ADT/SmallPtrSet.h"
#include "llvm/IR/Instructions.h"

namespace tmdb {

/// The basic blocks of one transactional block, as Clang emitted them. They are
/// split so that each end marker is the last call of its basic block.
struct BlockRegion {
  /// Splits basic blocks at the markers. Any value that the block computes for
  /// the code after it is passed through a stack slot.
  explicit BlockRegion(llvm::CallBase &Begin);

  bool contains(const llvm::Value &V) const;

  /// Deletes the block's code, once nothing leads to it.
  void erase();

  llvm::CallBase &Begin;
  /// The variable whose address the block's markers take; see marker::Begin.
  llvm::AllocaInst *Guard;
  /// The entry comes first. Clang may share the basic blocks that end the
  /// program with the rest of the function.
  llvm::SetVector<llvm::BasicBlock *> Blocks;

  /// The end marker that control passes unless an exception is leaving. There
  /// is only one, since Clang leads `return`, `break` and the like through it
  /// and branches afterwards. Null if the block never ends that way.
  llvm::CallInst *NormalEnd = nullptr;
  /// The end markers that an exception passes as it leaves the block.
  llvm::SmallSetVector<llvm::CallInst *, 2> UnwindingEnds;

  /// The landing pads from which an exception can leave the block. Each comes
  /// with the types that handlers inside the block catch before it can leave.
  using TypeSet = llvm::SmallPtrSet<const llvm::Value *, 4>;
  llvm::SmallVector<std::pair<llvm::LandingPadInst *, TypeSet>> LeavingPads;

  /// Why the block cannot become a function, if it cannot.
  llvm::Instruction *Obstacle = nullptr;
  llvm::StringRef ObstacleText;

private:
  void collectBlocks();
  void classifyEnds();
  void findObstacle();
  bool demoteCrossingValues();
  bool isEnteredFromOutside(llvm::BasicBlock &BB) const;
  llvm::CallInst *endOf(llvm::BasicBlock &BB) const;
};

bool isCallTo(const llvm::Value &V, llvm::StringRef Name);

} // namespace tmdb

#endif
