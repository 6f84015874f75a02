// Follows type sugar, redeclarations and the operators that keep a function.
#include "clang-plugin/AttributeLookup.h"

#include "clang/AST/Decl.h"
#include "clang/AST/Expr.h"

using namespace clang;
using namespace tmdb;

const TransactionAttribute *tmdb::attributeOf(QualType Type) {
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

const TransactionAttribute *tmdb::attributeInType(const ValueDecl &D) {
  // Sema rebuilds some functions' types, such as a destructor's, without sugar.
  const auto *Function = dyn_cast<FunctionDecl>(&D);
  if (const TypeSourceInfo *Written =
          Function ? Function->getTypeSourceInfo() : nullptr)
    return attributeOf(Written->getType());
  return attributeOf(D.getType());
}

const TransactionAttribute *tmdb::attributeOf(const ValueDecl &D) {
  // Sema declares an instance before an explicit specialization, which does
  // not take the template's qualifier.
  const auto *Function = dyn_cast<FunctionDecl>(&D);
  const bool IsSpecialization =
      Function && Function->isFunctionTemplateSpecialization() &&
      Function->getTemplateSpecializationKind() == TSK_ExplicitSpecialization;
  for (const Decl *Redeclaration : D.redecls()) {
    if (const TransactionAttribute *Own = getAttribute(*Redeclaration))
      return Own;
    if (IsSpecialization && Redeclaration->isFirstDecl())
      continue;
    if (const TransactionAttribute *InType =
            attributeInType(*cast<ValueDecl>(Redeclaration)))
      return InType;
  }
  return nullptr;
}

bool tmdb::isSafeDynamic(const FunctionDecl &Function) {
  return attributeInType(*Function.getCanonicalDecl()) == &SafeDynamic;
}

const TransactionAttribute *tmdb::attributeOf(const Expr &Value) {
  const Expr *E = Value.IgnoreParenImpCasts();
  if (const auto *Name = dyn_cast<DeclRefExpr>(E))
    return attributeOf(*Name->getDecl());
  if (const auto *Member = dyn_cast<MemberExpr>(E))
    return attributeOf(*Member->getMemberDecl());
  if (const auto *Element = dyn_cast<ArraySubscriptExpr>(E))
    return attributeOf(*Element->getBase());
  if (const auto *Unary = dyn_cast<UnaryOperator>(E))
    return attributeOf(*Unary->getSubExpr());
  if (const auto *Binary = dyn_cast<BinaryOperator>(E);
      Binary && (Binary->isPtrMemOp() || Binary->isCommaOp()))
    return attributeOf(*Binary->getRHS());
  if (const auto *Choice = dyn_cast<ConditionalOperator>(E)) {
    const TransactionAttribute *First = attributeOf(*Choice->getTrueExpr());
    return First == attributeOf(*Choice->getFalseExpr()) ? First : nullptr;
  }
  return attributeOf(E->getType());
}
