// Lets a debugger that stops in an outlined block see the enclosing function.
#ifndef TMDB_PASSES_BLOCKDEBUGINFO_H
#define TMDB_PASSES_BLOCKDEBUGINFO_H

#include "passes/BlockRegion.h"

#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/Transforms/Utils/ValueMapper.h"

namespace tmdb {

/// Clang's assignment tracking ties each store to its variable's slot, and
/// those ties cannot span two functions. This declares the slots instead.
void stopTrackingAssignments(llvm::Function &F);

class BlockDebugInfo {
public:
  explicit BlockDebugInfo(const BlockRegion &Region);

  /// At -O0, the addresses of all variables in scope; otherwise none, since a
  /// variable that the block does not use is worth no instructions.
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

  const BlockRegion &Region;
  llvm::DISubprogram *Parent;
  llvm::SmallVector<llvm::Value *> Visible;
};

} // namespace tmdb

#endif
