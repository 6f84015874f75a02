// Follows type sugar, redeclarations, and the operators whose result is the
// same function as an operand.
#include "clang-plugin/AttributeLookup.h"

#include "clang/AST/Decl.h"
#include "clang/AST/Expr.h"

#define TMDB_NEEDS_CLANG
#include "passes/LLVMVersions.h"

using namespace clang;
using namespace tmdb;

const TransactionAttribute *tmdb::attributeOf(QualType Type,
                                              const TypeSourceInfo *Written) {
  const TransactionAttribute *Found = nullptr;
  while (!Found && !Type.isNull()) {
    if (const auto *Typedef = dyn_cast<TypedefType>(Type)) {
      Found = getAttribute(*Typedef->getDecl());
      Written = Typedef->getDecl()->getTypeSourceInfo();
    } else if (const auto *Attributed = dyn_cast<AttributedType>(Type)) {
      Found = getAttribute(attributeBehind(*Attributed, Written));
    }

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

QualType tmdb::declaredType(const Decl &D) {
  if (const auto *Typedef = dyn_cast<TypedefNameDecl>(&D))
    return Typedef->getUnderlyingType();
  const auto *Value = dyn_cast<ValueDecl>(&D);
  return Value ? Value->getType() : QualType();
}

static const TypeSourceInfo *writtenType(const Decl *D) {
  if (const auto *Typedef = dyn_cast_if_present<TypedefNameDecl>(D))
    return Typedef->getTypeSourceInfo();
  const auto *Declarator = dyn_cast_if_present<DeclaratorDecl>(D);
  return Declarator ? Declarator->getTypeSourceInfo() : nullptr;
}

const TransactionAttribute *tmdb::attributeInType(const Decl &D) {
  const TypeSourceInfo *Written = writtenType(&D);
  // Sema rebuilds some functions' types, such as a destructor's, without sugar.
  const bool IsRebuilt = Written && isa<FunctionDecl>(D);
  return attributeOf(IsRebuilt ? Written->getType() : declaredType(D), Written);
}

const TransactionAttribute *tmdb::attributeOf(const ValueDecl &D) {
  // An explicit specialization does not inherit its template's qualifier. But
  // Sema first declares an ordinary instance, whose type has the qualifier, so
  // that first declaration is skipped.
  const auto *Function = dyn_cast<FunctionDecl>(&D);
  const bool IsSpecialization =
      Function && Function->isFunctionTemplateSpecialization() &&
      Function->getTemplateSpecializationKind() == TSK_ExplicitSpecialization;
  for (const Decl *Redeclaration : D.redecls()) {
    if (const TransactionAttribute *Own = getAttribute(*Redeclaration))
      return Own;
    if (IsSpecialization && Redeclaration->isFirstDecl())
      continue;
    if (const TransactionAttribute *InType = attributeInType(*Redeclaration))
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
  if (const auto *Cast = dyn_cast<ExplicitCastExpr>(E))
    return attributeOf(E->getType(), Cast->getTypeInfoAsWritten());
  const auto *Call = dyn_cast<CallExpr>(E);
  return attributeOf(E->getType(),
                     writtenType(Call ? Call->getCalleeDecl() : nullptr));
}
