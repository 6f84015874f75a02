// Walks each function with the stack of blocks that are open in it.
#include "clang-plugin/BlockChecker.h"

#include "clang-plugin/BlockSyntax.h"
#include "clang-plugin/Report.h"
#include "passes/Markers.h"
#include "tmdb/abi/Metadata.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/DynamicRecursiveASTVisitor.h"
#include "clang/AST/ExprCXX.h"
#include "llvm/Support/SaveAndRestore.h"

using namespace clang;
using namespace tmdb;

namespace {

class BlockChecker : public DynamicRecursiveASTVisitor {
public:
  explicit BlockChecker(DiagnosticsEngine &Diags) : Diags(Diags) {}

  bool TraverseDecl(Decl *D) override {
    if (!isa_and_present<FunctionDecl, RecordDecl, BlockDecl>(D))
      return DynamicRecursiveASTVisitor::TraverseDecl(D);
    const auto *Function = dyn_cast<FunctionDecl>(D);
    if (Function && Function->isTemplateInstantiation())
      return true;
    const llvm::SaveAndRestore Fresh(Open, blocksAtEntry(Function));
    return DynamicRecursiveASTVisitor::TraverseDecl(D);
  }

  bool TraverseLambdaExpr(LambdaExpr *Lambda) override {
    const llvm::SaveAndRestore Fresh(Open, BlockStack());
    return DynamicRecursiveASTVisitor::TraverseLambdaExpr(Lambda);
  }

  bool TraverseCompoundStmt(CompoundStmt *Scope) override {
    const CallExpr *Begin = findBeginCall(*Scope);
    if (Begin) {
      checkNesting(*Begin);
      Open.push_back(Begin);
    }
    for (Stmt *Statement : Scope->body())
      TraverseStmt(Statement);
    if (Begin)
      Open.pop_back();
    return true;
  }

  bool VisitCallExpr(CallExpr *Call) override {
    if (asMarkerCall(Call, marker::Cancel))
      checkCancel(*Call);
    else if (asMarkerCall(Call, marker::WholeFunction) &&
             !llvm::is_contained(Open, Call))
      reportError(Diags, Call->getBeginLoc(),
                  "expected '{' after the transaction; only the body of a "
                  "function may start with 'try'");
    return true;
  }

private:
  using BlockStack = SmallVector<const CallExpr *, 4>;

  static BlockStack blocksAtEntry(const FunctionDecl *Function) {
    if (const CallExpr *Whole =
            Function ? findWholeFunctionCall(*Function) : nullptr)
      return {Whole};
    return {};
  }

  static bool has(const CallExpr *Block, abi::BlockFlags Flag) {
    return getBlockFlags(*Block) & Flag;
  }

  template <unsigned Size>
  void rejectInInnermost(const CallExpr &Call, const char (&Message)[Size]) {
    reportError(Diags, Call.getBeginLoc(), Message);
    report(Diags, DiagnosticsEngine::Note, Open.back()->getBeginLoc(),
           "the enclosing transaction begins here");
  }

  void checkNesting(const CallExpr &Begin) {
    if (Open.empty())
      return;
    if (has(&Begin, abi::BlockOuter))
      rejectInInnermost(Begin, "outer transaction inside another transaction");
    else if (has(&Begin, abi::BlockRelaxed) &&
             !has(Open.back(), abi::BlockRelaxed))
      rejectInInnermost(Begin,
                        "relaxed transaction inside an atomic transaction");
  }

  void checkCancel(const CallExpr &Cancel) {
    if (isOuterCancel(Cancel)) {
      if (Open.empty() || !has(Open.front(), abi::BlockOuter))
        reportError(Diags, Cancel.getBeginLoc(),
                    "'__transaction_cancel [[outer]]' is not inside an outer "
                    "transaction of the same function");
    } else if (Open.empty()) {
      reportError(Diags, Cancel.getBeginLoc(),
                  "'__transaction_cancel' is not inside an atomic transaction "
                  "of the same function");
    } else if (has(Open.back(), abi::BlockRelaxed)) {
      rejectInInnermost(Cancel, "a relaxed transaction cannot be cancelled");
    } else if (!has(Open.back(), abi::BlockMayCancel)) {
      rejectInInnermost(Cancel, "a transaction expression cannot be cancelled");
    }
  }

  DiagnosticsEngine &Diags;
  BlockStack Open;
};

} // namespace

void tmdb::checkBlocks(Decl &D) {
  BlockChecker(D.getASTContext().getDiagnostics()).TraverseDecl(&D);
}
