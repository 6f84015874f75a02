// Walks each function with the stack of blocks that are open in it.
#include "clang-plugin/BlockChecker.h"

#include "clang-plugin/AttributeLookup.h"
#include "clang-plugin/BlockSyntax.h"
#include "clang-plugin/Report.h"
#include "passes/Markers.h"
#include "tmdb/abi/Metadata.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/ExprCXX.h"
#include "clang/AST/StmtCXX.h"
#include "llvm/Support/SaveAndRestore.h"

#define TMDB_NEEDS_CLANG
#include "passes/LLVMVersions.h"

using namespace clang;
using namespace tmdb;

namespace {

struct OpenBlock {
  const CallExpr *Begin;
  bool IsSynchronized = false;
  /// The `try` blocks that are open within it.
  unsigned Tries = 0;

  bool has(abi::BlockFlags Flag) const { return getBlockFlags(*Begin) & Flag; }
};

/// The function that is being walked, and its open blocks from the outermost
/// on.
struct Frame {
  const FunctionDecl *Function = nullptr;
  SmallVector<OpenBlock, 4> Open = {};
};

class BlockChecker : public ASTVisitor {
public:
  explicit BlockChecker(Decl &Root)
      : Diags(Root.getASTContext().getDiagnostics()), Root(Root),
        InInstance(isInstance(&Root)) {}

  bool TraverseDecl(Decl *D) override {
    if (!isa_and_present<FunctionDecl, RecordDecl, BlockDecl>(D))
      return ASTVisitor::TraverseDecl(D);
    // Each instance of a template gets its own call of checkBlocks.
    if (D != &Root && isInstance(D))
      return true;
    const llvm::SaveAndRestore Fresh(Current, enter(dyn_cast<FunctionDecl>(D)));
    return ASTVisitor::TraverseDecl(D);
  }

  bool TraverseLambdaExpr(LambdaExpr *Lambda) override {
    for (Expr *Capture : Lambda->capture_inits())
      TraverseStmt(Capture);
    const llvm::SaveAndRestore Fresh(Current, Frame{Lambda->getCallOperator()});
    return TraverseStmt(Lambda->getBody());
  }

  bool TraverseCompoundStmt(CompoundStmt *Scope) override {
    const CallExpr *Begin = findBeginCall(*Scope);
    if (Begin) {
      const OpenBlock Block{Begin, isSynchronized(*Scope)};
      checkNesting(Current, Block);
      Current.Open.push_back(Block);
    }
    for (Stmt *Statement : Scope->body())
      TraverseStmt(Statement);
    if (Begin)
      Current.Open.pop_back();
    return true;
  }

  bool TraverseCXXTryStmt(CXXTryStmt *Try) override {
    for (OpenBlock &Block : Current.Open)
      ++Block.Tries;
    TraverseStmt(Try->getTryBlock());
    for (OpenBlock &Block : Current.Open)
      --Block.Tries;
    for (unsigned Index = 0; Index != Try->getNumHandlers(); ++Index)
      TraverseStmt(Try->getHandler(Index));
    return true;
  }

  // The operands of these are never evaluated.
  bool TraverseUnaryExprOrTypeTraitExpr(UnaryExprOrTypeTraitExpr *) override {
    return true;
  }
  bool TraverseCXXNoexceptExpr(CXXNoexceptExpr *) override { return true; }
  bool TraverseDecltypeTypeLoc(DecltypeTypeLoc, bool) override { return true; }
  bool TraverseTypeOfExprTypeLoc(TypeOfExprTypeLoc, bool) override {
    return true;
  }

  bool VisitCallExpr(CallExpr *Call) override {
    checkCallee(*Call, attributeOf(*Call->getCallee()));
    if (InInstance)
      return true;
    if (asMarkerCall(Call, marker::Cancel))
      checkCancel(*Call);
    else if (asMarkerCall(Call, marker::WholeFunction) &&
             (Current.Open.empty() || Current.Open.front().Begin != Call))
      reportError(Diags, Call->getBeginLoc(),
                  "expected '{' after the transaction; only the body of a "
                  "function may start with 'try'");
    return true;
  }

  bool VisitCXXConstructExpr(CXXConstructExpr *Call) override {
    checkCallee(*Call, attributeOf(*Call->getConstructor()));
    return true;
  }

  bool VisitCXXThrowExpr(CXXThrowExpr *Throw) override {
    const auto Terminates = [](const OpenBlock &Block) {
      return !Block.Tries && Block.has(abi::BlockNoexcept);
    };
    if (!InInstance && llvm::any_of(Current.Open, Terminates))
      reportWarning(
          Diags, Throw->getThrowLoc(), "exceptions",
          "this exception leaves a 'noexcept' transaction, so it will "
          "terminate the program");
    return true;
  }

private:
  static bool isInstance(const Decl *D) {
    const auto *Function = dyn_cast<FunctionDecl>(D);
    return Function && Function->isTemplateInstantiation();
  }

  static const TransactionAttribute *attributeOfFunction(const Frame &F) {
    return F.Function ? attributeOf(*F.Function) : nullptr;
  }

  Frame enter(const FunctionDecl *Function) {
    Frame Entered{Function};
    if (const CallExpr *Whole =
            Function ? findWholeFunctionCall(*Function) : nullptr) {
      checkNesting(Entered, {Whole});
      Entered.Open.push_back({Whole});
    }
    return Entered;
  }

  template <unsigned Size>
  void rejectIn(const OpenBlock &Block, const CallExpr &Call,
                const char (&Message)[Size]) {
    reportError(Diags, Call.getBeginLoc(), Message);
    report(Diags, DiagnosticsEngine::Note, Block.Begin->getBeginLoc(),
           "the enclosing transaction begins here");
  }

  void checkNesting(const Frame &In, const OpenBlock &Block) {
    const bool IsOuter = Block.has(abi::BlockOuter);
    const bool IsRelaxed =
        Block.has(abi::BlockRelaxed) && !Block.IsSynchronized;
    if (InInstance || (!IsOuter && !IsRelaxed))
      return;
    for (const OpenBlock &Enclosing : llvm::reverse(In.Open)) {
      if (IsOuter)
        return rejectIn(Enclosing, *Block.Begin,
                        "outer transaction inside another transaction");
      if (!Enclosing.has(abi::BlockRelaxed))
        return rejectIn(Enclosing, *Block.Begin,
                        "relaxed transaction inside an atomic transaction");
    }
    const TransactionAttribute *Attribute = attributeOfFunction(In);
    if (is(Attribute, Safety::Safe) || is(Attribute, Safety::MayCancelOuter))
      reportError(Diags, Block.Begin->getBeginLoc(),
                  "%select{relaxed|outer}0 transaction inside a '%1' function")
          << IsOuter << Attribute->Name;
  }

  bool mayCancelOuter() const {
    return (!Current.Open.empty() &&
            Current.Open.front().has(abi::BlockOuter)) ||
           is(attributeOfFunction(Current), Safety::MayCancelOuter);
  }

  /// A template's callees are known only in its instances.
  void checkCallee(const Expr &Call, const TransactionAttribute *Callee) {
    if (is(Callee, Safety::MayCancelOuter) && !mayCancelOuter() &&
        !(Current.Function && Current.Function->isTemplated()))
      reportError(
          Diags, Call.getExprLoc(),
          "a 'transaction_may_cancel_outer' function may only be called "
          "in an outer transaction or by another such function")
          << Call.getSourceRange();
  }

  void checkCancel(const CallExpr &Cancel) {
    if (isOuterCancel(Cancel)) {
      if (!mayCancelOuter())
        reportError(Diags, Cancel.getBeginLoc(),
                    "'__transaction_cancel [[outer]]' is not inside an outer "
                    "transaction of the same function, nor in a "
                    "'transaction_may_cancel_outer' function");
      return;
    }
    if (Current.Open.empty()) {
      reportError(Diags, Cancel.getBeginLoc(),
                  "'__transaction_cancel' is not inside an atomic transaction "
                  "of the same function");
      return;
    }
    const OpenBlock &Innermost = Current.Open.back();
    if (Innermost.has(abi::BlockRelaxed))
      rejectIn(Innermost, Cancel, "a relaxed transaction cannot be cancelled");
    else if (!Innermost.has(abi::BlockMayCancel))
      rejectIn(Innermost, Cancel,
               "a transaction expression cannot be cancelled");
  }

  DiagnosticsEngine &Diags;
  const Decl &Root;
  /// In an instance of a template, the places of blocks and cancels are not
  /// checked again, since the template itself was checked.
  const bool InInstance;
  Frame Current;
};

} // namespace

void tmdb::checkBlocks(Decl &D) { BlockChecker(D).TraverseDecl(&D); }
