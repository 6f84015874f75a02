// Annotates functions, and wraps the targets of calls through typed pointers.
#include "clang-plugin/SafetyMarker.h"

#include "clang-plugin/AttributeLookup.h"
#include "clang-plugin/BlockSyntax.h"
#include "clang-plugin/MarkerDecls.h"
#include "clang-plugin/Report.h"
#include "clang-plugin/Wrappers.h"
#include "passes/Markers.h"
#include "clang/AST/ExprCXX.h"
#include "clang/Basic/Builtins.h"
#include "clang/Sema/Sema.h"
#include "llvm/Support/SaveAndRestore.h"

#define TMDB_NEEDS_CLANG
#include "passes/LLVMVersions.h"

using namespace clang;
using namespace tmdb;

namespace {

class SafetyMarker : public ASTVisitor {
public:
  SafetyMarker(Sema &S, SafetyState &State)
      : S(S), Ctx(S.Context), State(State) {
    // Implicit code includes the semantic form of initializer lists, and the
    // bodies of lambdas.
    ShouldVisitImplicitCode = true;
  }

  bool TraverseDecl(Decl *D) override {
    if (!D || D->isInvalidDecl() || D->isTemplated())
      return true;
    auto *Entered = dyn_cast<FunctionDecl>(D);
    const llvm::SaveAndRestore InFunction(Function,
                                          Entered ? Entered : Function);
    return ASTVisitor::TraverseDecl(D);
  }

  bool VisitFunctionDecl(FunctionDecl *D) override {
    const TransactionAttribute *InType = attributeInType(*D);
    if (const TransactionAttribute *Own = InType ? InType : getAttribute(*D);
        Own && diagnoseConflict(*D, *Own)) {
      // This keeps the error from being repeated if the body is visited again.
      D->setInvalidDecl();
      return true;
    }
    adoptAttribute(*D);
    if (FunctionDecl *Wrapped = annotateWrapped(*D))
      State.Late.insert(Wrapped);
    if (isa<CXXConstructorDecl, CXXDestructorDecl>(D))
      widenBodyToFunction(*D);
    return true;
  }

  bool VisitDeclaratorDecl(DeclaratorDecl *D) override {
    const auto *Method = dyn_cast<CXXMethodDecl>(D);
    if (!D->isImplicit() && !(Method && Method->isVirtual()))
      rejectDynamic(*D, attributeInType(*D));
    return true;
  }

  bool VisitTypedefNameDecl(TypedefNameDecl *D) override {
    rejectDynamic(*D, attributeInType(*D));
    return true;
  }

  // Functions are also annotated where they are named, since an instance of a
  // template that has no body is never visited itself.
  bool VisitDeclRefExpr(DeclRefExpr *Name) override {
    if (auto *Named = dyn_cast<FunctionDecl>(Name->getDecl()))
      adoptAttribute(*Named);
    return true;
  }

  bool VisitMemberExpr(MemberExpr *Member) override {
    if (auto *Named = dyn_cast<FunctionDecl>(Member->getMemberDecl()))
      adoptAttribute(*Named);
    return true;
  }

  bool VisitCallExpr(CallExpr *Call) override {
    if (const FunctionDecl *Callee = Call->getDirectCallee()) {
      const bool PassesObject =
          isa<CXXOperatorCallExpr>(Call) && isa<CXXMethodDecl>(Callee) &&
          !Callee->hasCXXExplicitFunctionObjectParameter();
      noteArguments(*Callee, ArrayRef(Call->getArgs(), Call->getNumArgs())
                                 .drop_front(PassesObject));
    } else {
      markCallee(*Call);
    }
    return true;
  }

  bool VisitCXXConstructExpr(CXXConstructExpr *Call) override {
    adoptAttribute(*Call->getConstructor());
    noteArguments(*Call->getConstructor(),
                  {Call->getArgs(), Call->getNumArgs()});
    return true;
  }

  bool VisitVarDecl(VarDecl *D) override {
    noteConversion(attributeOf(*D), D->getInit());
    return true;
  }

  bool VisitFieldDecl(FieldDecl *D) override {
    noteConversion(attributeOf(*D), D->getInClassInitializer());
    return true;
  }

  bool VisitCXXConstructorDecl(CXXConstructorDecl *D) override {
    for (const CXXCtorInitializer *Init : D->inits())
      if (const FieldDecl *Field = Init->getAnyMember())
        noteConversion(attributeOf(*Field), Init->getInit());
    return true;
  }

  bool VisitInitListExpr(InitListExpr *List) override {
    const RecordDecl *Record = List->getType()->getAsRecordDecl();
    if (!Record || !List->isSemanticForm())
      return true;
    ArrayRef<Expr *> Values = List->inits();
    if (const auto *Class = dyn_cast<CXXRecordDecl>(Record))
      Values = Values.drop_front(
          std::min<size_t>(Class->getNumBases(), Values.size()));
    for (const FieldDecl *Field : Record->fields()) {
      if (Values.empty() || Field->isUnnamedBitField() ||
          (Record->isUnion() && Field != List->getInitializedFieldInUnion()))
        continue;
      noteConversion(attributeOf(*Field), Values.front());
      Values = Values.drop_front();
    }
    return true;
  }

  bool VisitBinaryOperator(BinaryOperator *Op) override {
    if (Op->getOpcode() == BO_Assign)
      noteConversion(attributeOf(*Op->getLHS()), Op->getRHS());
    return true;
  }

  bool VisitCastExpr(CastExpr *Cast) override {
    if (const auto *Explicit = dyn_cast<ExplicitCastExpr>(Cast))
      noteConversion(
          attributeOf(Cast->getType(), Explicit->getTypeInfoAsWritten()),
          Cast->getSubExpr(),
          /*IsForced=*/!isa<CXXStaticCastExpr>(Cast));
    return true;
  }

  bool VisitReturnStmt(ReturnStmt *Return) override {
    if (Function)
      noteConversion(
          attributeOf(Function->getReturnType(), Function->getTypeSourceInfo()),
          Return->getRetValue());
    return true;
  }

private:
  void annotateAll(FunctionDecl &D, StringRef Annotation) {
    for (FunctionDecl *Redeclaration : D.redecls())
      if (annotate(*Redeclaration, Annotation))
        State.Late.insert(&D);
  }

  /// Annotates every declaration of D, since a call may name any of them.
  void adoptAttribute(FunctionDecl &D) {
    if (const TransactionAttribute *Attribute = attributeOf(D))
      annotateAll(D, Attribute->Annotation);
  }

  void rejectDynamic(Decl &D, const TransactionAttribute *Attribute) {
    if (Attribute != &SafeDynamic)
      return;
    reportError(S.Diags, D.getLocation(),
                "only a virtual function can be 'transaction_safe_dynamic'");
    D.setInvalidDecl();
  }

  void noteArguments(const FunctionDecl &Callee, ArrayRef<Expr *> Args) {
    for (const auto [Param, Arg] : llvm::zip(Callee.parameters(), Args))
      noteConversion(attributeOf(*Param), Arg);
  }

  void noteConversion(const TransactionAttribute *Target, Expr *Value,
                      bool IsForced = false) {
    if (Value &&
        (is(Target, Safety::Safe) || is(Target, Safety::MayCancelOuter)))
      State.Conversions.convert(
          *Value, *Target, IsForced,
          [&](FunctionDecl &Used) { annotateAll(Used, marker::UsedAsSafe); });
  }

  void markCallee(CallExpr &Call);
  void widenBodyToFunction(FunctionDecl &D);

  Sema &S;
  ASTContext &Ctx;
  SafetyState &State;
  FunctionDecl *Function = nullptr;
};

} // namespace

/// Wraps the target of an indirect call in the marker for its attribute.
void SafetyMarker::markCallee(CallExpr &Call) {
  Expr *Callee = Call.getCallee();
  if (Call.isInstantiationDependent() ||
      !Callee->getType()->isFunctionPointerType())
    return;
  const TransactionAttribute *Attribute = attributeOf(*Callee);
  if (!Attribute)
    return;

  // The new callee has the canonical type, which has no attribute. A second
  // visit therefore does not wrap it again.
  const QualType Type = Callee->getType().getCanonicalType();
  const SourceLocation Loc = Callee->getBeginLoc();
  Expr *Target = buildCast(Ctx, Callee, Ctx.VoidPtrTy, CK_BitCast);
  Expr *Marked =
      buildCast(Ctx, buildMarkerCall(S, Attribute->CalleeMarker, Target, Loc),
                Type, CK_BitCast);
  // The marker is not a constant expression, so a constexpr function skips it
  // when it is evaluated at compile time. Code generation folds the condition
  // away.
  if (Function && Function->isConstexpr() && S.TUScope)
    Marked = new (Ctx) ConditionalOperator(
        S.BuildBuiltinCallExpr(Loc, Builtin::BI__builtin_is_constant_evaluated,
                               {}),
        Loc, Callee, Loc, Marked, Type, VK_PRValue, OK_Ordinary);
  Call.setCallee(Marked);
}

/// `S() __transaction_atomic {...}` has the tokens of a statement, but must
/// also cover what happens to members and bases outside the braces.
void SafetyMarker::widenBodyToFunction(FunctionDecl &D) {
  auto *Body = D.doesThisDeclarationHaveABody()
                   ? dyn_cast_if_present<CompoundStmt>(D.getBody())
                   : nullptr;
  if (!Body)
    return;
  CompoundStmt *Guarded = Body;
  if (auto *If = dyn_cast_if_present<IfStmt>(Body->body_front()))
    Guarded = dyn_cast<CompoundStmt>(If->getThen());
  CallExpr *Begin = Guarded ? findBeginCall(*Guarded) : nullptr;
  // Only a brace that the rewriter wrote shares the keyword's location.
  if (!Begin || Begin->getBeginLoc() != Body->getLBracLoc())
    return;

  Stmt *Statements[] = {buildMarkerCall(S, marker::WholeFunction,
                                        {Begin->getArg(1), Begin->getArg(2)},
                                        Begin->getBeginLoc()),
                        Guarded->body_back()};
  D.setBody(CompoundStmt::Create(Ctx, Statements,
                                 Body->getStoredFPFeaturesOrDefault(),
                                 Body->getLBracLoc(), Body->getRBracLoc()));
}

void tmdb::markSafety(Sema &S, Decl &D, SafetyState &State) {
  SafetyMarker(S, State).TraverseDecl(&D);
}
