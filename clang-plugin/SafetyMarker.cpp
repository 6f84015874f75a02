// The attributes are no part of Clang's types, so an expression's is found from
// the declarations that it names and the typedefs in its type.
#include "clang-plugin/SafetyMarker.h"

#include "clang-plugin/Attributes.h"
#include "clang-plugin/BlockSyntax.h"
#include "clang-plugin/MarkerDecls.h"
#include "passes/Markers.h"
#include "clang/AST/DynamicRecursiveASTVisitor.h"
#include "clang/AST/ExprCXX.h"
#include "clang/Basic/Builtins.h"
#include "clang/Sema/Sema.h"
#include "llvm/Support/SaveAndRestore.h"

using namespace clang;
using namespace tmdb;

static const TransactionAttribute *attributeOf(QualType Type) {
  const TransactionAttribute *Found = nullptr;
  while (!Found && !Type.isNull()) {
    if (const auto *Typedef = dyn_cast<TypedefType>(Type))
      Found = getAttribute(*Typedef->getDecl());
    else if (const auto *Attributed = dyn_cast<AttributedType>(Type))
      Found = getAttribute(*Attributed);

    const QualType Plainer =
        Type->getLocallyUnqualifiedSingleStepDesugaredType();
    if (Plainer.getTypePtr() != Type.getTypePtr())
      Type = Plainer;
    else if (const auto *Array = dyn_cast<ArrayType>(Type))
      Type = Array->getElementType();
    else
      Type = Type->getPointeeType();
  }
  return Found;
}

static const TransactionAttribute *attributeOf(const ValueDecl &D) {
  const TransactionAttribute *Own = getAttribute(D);
  return Own ? Own : attributeOf(D.getType());
}

static const TransactionAttribute *attributeOf(const Expr &Value) {
  const Expr *E = Value.IgnoreParenImpCasts();
  if (const auto *Name = dyn_cast<DeclRefExpr>(E))
    return attributeOf(*Name->getDecl());
  if (const auto *Member = dyn_cast<MemberExpr>(E))
    return attributeOf(*Member->getMemberDecl());
  if (const auto *Element = dyn_cast<ArraySubscriptExpr>(E))
    return attributeOf(*Element->getBase());
  if (const auto *Unary = dyn_cast<UnaryOperator>(E))
    return attributeOf(*Unary->getSubExpr());
  if (const auto *Choice = dyn_cast<ConditionalOperator>(E)) {
    const TransactionAttribute *First = attributeOf(*Choice->getTrueExpr());
    return First == attributeOf(*Choice->getFalseExpr()) ? First : nullptr;
  }
  return attributeOf(E->getType());
}

namespace {

class SafetyMarker : public DynamicRecursiveASTVisitor {
public:
  SafetyMarker(Sema &S, LateAnnotations &Late)
      : S(S), Ctx(S.Context), Late(Late) {
    // For the semantic form of initializer lists, and the bodies of lambdas.
    ShouldVisitImplicitCode = true;
  }

  bool TraverseDecl(Decl *D) override {
    if (!D || D->isInvalidDecl() || D->isTemplated())
      return true;
    auto *Entered = dyn_cast<FunctionDecl>(D);
    const llvm::SaveAndRestore InFunction(Function,
                                          Entered ? Entered : Function);
    return DynamicRecursiveASTVisitor::TraverseDecl(D);
  }

  bool VisitFunctionDecl(FunctionDecl *D) override {
    // A call may name any of the declarations.
    if (const TransactionAttribute *Attribute = attributeOf(*D);
        Attribute && !diagnoseConflict(*D, *Attribute))
      annotateAll(*D, Attribute->Annotation);
    if (isa<CXXConstructorDecl, CXXDestructorDecl>(D))
      widenBodyToFunction(*D);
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
      noteConversion(attributeOf(*Field), Values.consume_front());
    }
    return true;
  }

  bool VisitBinaryOperator(BinaryOperator *Op) override {
    if (Op->getOpcode() == BO_Assign)
      noteConversion(attributeOf(*Op->getLHS()), Op->getRHS());
    return true;
  }

  bool VisitCastExpr(CastExpr *Cast) override {
    if (isa<ExplicitCastExpr>(Cast))
      noteConversion(attributeOf(Cast->getType()), Cast->getSubExpr());
    return true;
  }

  bool VisitReturnStmt(ReturnStmt *Return) override {
    if (Function)
      noteConversion(attributeOf(Function->getReturnType()),
                     Return->getRetValue());
    return true;
  }

private:
  void annotateAll(FunctionDecl &D, StringRef Annotation) {
    for (FunctionDecl *Redeclaration : D.redecls())
      if (annotate(*Redeclaration, Annotation))
        Late.insert(&D);
  }

  void noteArguments(const FunctionDecl &Callee, ArrayRef<Expr *> Args) {
    for (const auto [Param, Arg] : llvm::zip(Callee.parameters(), Args))
      noteConversion(attributeOf(*Param), Arg);
  }

  void noteConversion(const TransactionAttribute *Target, Expr *Value) {
    if (Value && Target && Target->Annotation == marker::Safe)
      noteUsedAsSafe(*Value);
  }

  void noteUsedAsSafe(Expr &Value);
  void markCallee(CallExpr &Call);
  Expr *castPointer(Expr *Pointer, QualType Type);
  void widenBodyToFunction(FunctionDecl &D);

  Sema &S;
  ASTContext &Ctx;
  LateAnnotations &Late;
  FunctionDecl *Function = nullptr;
};

} // namespace

void SafetyMarker::noteUsedAsSafe(Expr &Value) {
  Expr *E = Value.IgnoreParenCasts();
  FunctionDecl *Used = nullptr;
  if (auto *Name = dyn_cast<DeclRefExpr>(E)) {
    Used = dyn_cast<FunctionDecl>(Name->getDecl());
  } else if (auto *Conversion = dyn_cast<CXXMemberCallExpr>(E)) {
    // A lambda converts to a pointer to its invoker.
    const CXXRecordDecl *Class = Conversion->getRecordDecl();
    if (Class && Class->isLambda() && !Class->isGenericLambda() &&
        isa_and_present<CXXConversionDecl>(Conversion->getMethodDecl()))
      Used = Class->getLambdaStaticInvoker();
  } else if (auto *Unary = dyn_cast<UnaryOperator>(E)) {
    noteUsedAsSafe(*Unary->getSubExpr());
  } else if (auto *Choice = dyn_cast<ConditionalOperator>(E)) {
    noteUsedAsSafe(*Choice->getTrueExpr());
    noteUsedAsSafe(*Choice->getFalseExpr());
  } else if (auto *List = dyn_cast<InitListExpr>(E)) {
    for (Expr *Element : List->inits())
      if (Element)
        noteUsedAsSafe(*Element);
  }
  if (Used && !getAttribute(*Used->getMostRecentDecl()))
    annotateAll(*Used, marker::UsedAsSafe);
}

/// An explicit cast, because rebuilding an expression drops implicit ones.
Expr *SafetyMarker::castPointer(Expr *Pointer, QualType Type) {
  const SourceLocation Loc = Pointer->getBeginLoc();
  return CStyleCastExpr::Create(
      Ctx, Type, VK_PRValue, CK_BitCast, Pointer, nullptr, {},
      Ctx.getTrivialTypeSourceInfo(Type, Loc), Loc, Loc);
}

void SafetyMarker::markCallee(CallExpr &Call) {
  Expr *Callee = Call.getCallee();
  if (Call.isInstantiationDependent() ||
      !Callee->getType()->isFunctionPointerType())
    return;
  const TransactionAttribute *Attribute = attributeOf(*Callee);
  if (!Attribute)
    return;

  // Without its typedefs the new callee has no attribute, so it is marked once.
  const QualType Type = Callee->getType().getCanonicalType();
  const SourceLocation Loc = Callee->getBeginLoc();
  Expr *Marked =
      castPointer(buildMarkerCall(S, Attribute->CalleeMarker,
                                  castPointer(Callee, Ctx.VoidPtrTy), Loc),
                  Type);
  // The marker is not a constant expression. Code generation folds this choice.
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

void tmdb::markSafety(Sema &S, Decl &D, LateAnnotations &Late) {
  SafetyMarker(S, Late).TraverseDecl(&D);
}

void tmdb::inheritAttributes(CXXRecordDecl &Class) {
  for (CXXMethodDecl *Method : Class.methods())
    for (const CXXMethodDecl *Overridden : Method->overridden_methods())
      if (const TransactionAttribute *Attribute = getAttribute(*Overridden);
          Attribute && !getAttribute(*Method))
        annotate(*Method, Attribute->Annotation);
}
