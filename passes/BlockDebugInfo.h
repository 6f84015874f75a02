// Lets a debugger that stops in an outlined block see the enclosing function.
#ifndef TMDB_PASSES_BLOCKDEBUGINFO_H
#define TMDB_PASSES_BLOCKDEBUGINFO_H

#include "passes/BlockRegion.h"

#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/Transforms/Utils/ValueMapper.h"

namespace tmdb {

/// Replaces F's assignment tracking with a plain declaration of each variable.
/// Assignment tracking ties each store to its variable's stack slot, and such a
/// tie cannot span two functions.
void stopTrackingAssignments(llvm::Function &F);

/// An index of the debug declarations of variables, so that outlining a block
/// needs no search of its function or its module.
class DeclarationIndex {
public:
  struct Static {
    llvm::GlobalVariable *Global;
    llvm::DIGlobalVariableExpression *Description;
  };

  explicit DeclarationIndex(llvm::Module &M);

  /// Indexes F in place of the previous function. Call it before any block of F
  /// is outlined.
  void enter(llvm::Function &F, llvm::ArrayRef<llvm::CallBase *> Begins);

  /// At -O0, the addresses of the variables that are in scope where a block
  /// begins. An entry is null if its variable has since been deleted.
  llvm::ArrayRef<llvm::WeakVH> inScopeAt(const llvm::CallBase &Begin) const;

  llvm::ArrayRef<Static> staticsOf(const llvm::DISubprogram &Function) const;

  unsigned positionOf(const llvm::DbgVariableRecord &Declaration) const {
    return Positions.lookup(&Declaration);
  }

private:
  llvm::DenseMap<const llvm::DISubprogram *, llvm::SmallVector<Static, 1>>
      Statics;
  llvm::DenseMap<const llvm::CallBase *, llvm::SmallVector<llvm::WeakVH, 0>>
      InScope;
  llvm::DenseMap<const llvm::DbgVariableRecord *, unsigned> Positions;
};

/// Builds the debug information of one block's body.
class BlockDebugInfo {
public:
  BlockDebugInfo(const BlockRegion &Region, const DeclarationIndex &Index);

  /// At -O0, the addresses of all variables in scope. Optimized code gets none,
  /// since passing a variable that the block does not use would cost
  /// instructions.
  llvm::ArrayRef<llvm::Value *> visibleValues() const { return Visible; }

  /// Declares the enclosing function's variables at B, in the body.
  void declareVariables(llvm::IRBuilder<> &B, llvm::ValueToValueMapTy &Map);

  /// Gives the body a subprogram, and moves its scopes and variables there.
  void adopt(llvm::Function &Body);

private:
  void declareStatics(llvm::IRBuilder<> &B);
  void declareThroughSlot(llvm::IRBuilder<> &B, llvm::Value *Address,
                          llvm::DILocalVariable *Variable,
                          llvm::DIExpression *Expression,
                          const llvm::DILocation *Location);

  llvm::SmallVector<llvm::DbgVariableRecord *, 1>
  declarationsOutside(llvm::Value *Address) const;

  const BlockRegion &Region;
  const DeclarationIndex &Index;
  llvm::DISubprogram *Parent;
  llvm::SmallVector<llvm::Value *> Visible;
};

} // namespace tmdb

#endif
