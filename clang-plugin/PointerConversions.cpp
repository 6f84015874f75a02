// Only a conversion that is certainly wrong is diagnosed. A pointer whose type
// comes from `auto` or a template may have lost its attribute on the way, and
// the call through it is checked at run time anyway.
#include "clang-plugin/PointerConversions.h"

#include "clang-plugin/AttributeLookup.h"
#include "clang-plugin/Report.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/Attr.h"
#include "clang/AST/ExprCXX.h"
#include "clang/Basic/SourceManager.h"

using namespace clang;
using namespace tmdb;

static constexpr llvm::StringLiteral Group =
    "incompatible-function-pointer-types";

static FunctionDecl *findFunction(Expr &E) {
  if (auto *Name = dyn_cast<DeclRefExpr>(&E))
    return dyn_cast<FunctionDecl>(Name->getDecl());
  // A lambda converts to a pointer to its invoker.
  auto *Conversion = dyn_cast<CXXMemberCallExpr>(&E);
  const CXXRecordDecl *Class = Conversion && isa_and_present<CXXConversionDecl>(
                                                 Conversion->getMethodDecl())
                                   ? Conversion->getRecordDecl()
                                   : nullptr;
  return Class && Class->isLambda() && !Class->isGenericLambda()
             ? Class->getLambdaStaticInvoker()
             : nullptr;
}

/// Whether E names a pointer whose type was written out, with no attribute.
static bool isPlainPointer(const Expr &E) {
  if (!isa<DeclRefExpr, MemberExpr>(E))
    return false;
  const auto *D = dyn_cast<DeclaratorDecl>(E.getReferencedDeclOfCallee());
  if (!D || !D->getType()->isFunctionPointerType())
    return false;
  // A parameter may have its attribute only in an earlier prototype.
  if (const auto *Param = dyn_cast<ParmVarDecl>(D))
    if (const auto *Function = dyn_cast<FunctionDecl>(Param->getDeclContext());
        Function && Function->getPreviousDecl())
      return false;
  for (QualType Type = D->getType(); !isa<FunctionType>(Type);) {
    if (const auto *Pointer = dyn_cast<PointerType>(Type))
      Type = Pointer->getPointeeType();
    else if (isa<TypedefType, ParenType, DecayedType>(Type))
      Type = Type->getLocallyUnqualifiedSingleStepDesugaredType();
    else
      return false;
  }
  return true;
}

void PointerConversions::convert(Expr &Value,
                                 const TransactionAttribute &Target,
                                 bool IsForced, FunctionCallback NeedsClone) {
  Expr *E = Value.IgnoreParenImpCasts();
  if (auto *Cast = dyn_cast<CastExpr>(E)) {
    convert(*Cast->getSubExpr(), Target, /*IsForced=*/true, NeedsClone);
  } else if (auto *Unary = dyn_cast<UnaryOperator>(E)) {
    convert(*Unary->getSubExpr(), Target, IsForced, NeedsClone);
  } else if (auto *Choice = dyn_cast<ConditionalOperator>(E)) {
    convert(*Choice->getTrueExpr(), Target, IsForced, NeedsClone);
    convert(*Choice->getFalseExpr(), Target, IsForced, NeedsClone);
  } else if (auto *List = dyn_cast<InitListExpr>(E)) {
    for (Expr *Element : List->inits())
      if (Element)
        convert(*Element, Target, IsForced, NeedsClone);
  } else if (FunctionDecl *Function = findFunction(*E);
             Function && !attributeOf(*Function)) {
    NeedsClone(*Function);
    if (!IsForced && isa<DeclRefExpr>(E))
      Assumed.insert({Function->getCanonicalDecl(), E->getExprLoc()});
  } else if (!IsForced) {
    check(*E, Target);
  }
}

void PointerConversions::check(const Expr &Value,
                               const TransactionAttribute &Target) {
  const TransactionAttribute *Source = attributeOf(Value);
  const bool IsWeaker =
      Source ? Source->Level < Target.Level : isPlainPointer(Value);
  const SourceLocation Loc = Value.getExprLoc();
  if (!IsWeaker || !Reported.insert(Loc).second)
    return;
  if (!Source) {
    reportWarning(Diags, Loc, Group,
                  "converting an unannotated function pointer to a '%0' one; a "
                  "transaction that calls it stops the program unless the "
                  "function has a clone")
        << Target.Name << Value.getSourceRange();
    return;
  }
  static constexpr char Message[] =
      "a '%0' function cannot be given a '%1' type";
  (IsCPlusPlus ? reportError(Diags, Loc, Message)
               : reportWarning(Diags, Loc, Group, Message))
      << Source->Name << Target.Name << Value.getSourceRange();
}

void PointerConversions::finish() {
  for (const auto &[Function, Loc] : Assumed.takeVector()) {
    const SourceManager &Sources = Function->getASTContext().getSourceManager();
    // The runtime has clones of library functions.
    if (Function->isDefined() || attributeOf(*Function) ||
        Function->getTemplateInstantiationPattern() || Function->isImplicit() ||
        Function->getMostRecentDecl()->hasAttr<ConstAttr>() ||
        Sources.isInSystemHeader(Function->getLocation()))
      continue;
    reportWarning(
        Diags, Loc, Group,
        "%0 is given a safe type, but is neither declared "
        "'transaction_safe' nor defined here; a transaction that calls "
        "it stops the program unless it has a clone")
        << Function;
  }
}
