// Finds the code between a block's markers.
#ifndef TMDB_PASSES_BLOCKREGION_H
#define TMDB_PASSES_BLOCKREGION_H

#include "llvm/ADT/SetVector.h"
#include "llvm/ADT/SmallPtrSet.h"
#include "llvm/IR/Instructions.h"

namespace tmdb {

/// A block as Clang emitted it, with basic blocks split so that each end
/// marker is the last call of its own.
struct BlockRegion {
  /// Splits basic blocks at the markers, and moves through the stack any value
  /// that the block computes for the code after it.
  explicit BlockRegion(llvm::CallBase &Begin);

  bool contains(const llvm::Value &V) const;

  /// Deletes the block's code, once nothing leads to it.
  void erase();

  llvm::CallBase &Begin;
  llvm::AllocaInst *Guard;
  /// The entry comes first. Those that end the program, Clang shares with the
  /// rest of the function.
  llvm::SetVector<llvm::BasicBlock *> Blocks;

  /// Clang leads return, break and the rest through one marker, and branches
  /// after it. Null if the block never ends that way.
  llvm::CallInst *NormalEnd = nullptr;
  llvm::SmallSetVector<llvm::CallInst *, 2> UnwindingEnds;

  /// The landing pads from which an exception can leave the block, with the
  /// types that handlers inside it take first.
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
