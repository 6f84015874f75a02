// Matches the shapes that passes/Markers.h describes.
#include "clang-plugin/BlockSyntax.h"

#include "passes/Markers.h"
#include "clang/AST/Expr.h"
#include "clang/AST/StmtCXX.h"

using namespace clang;

CallExpr *tmdb::asMarkerCall(Stmt *Statement, StringRef Marker) {
  auto *Call = dyn_cast_if_present<CallExpr>(Statement);
  const FunctionDecl *Callee = Call ? Call->getDirectCallee() : nullptr;
  return Callee && Callee->isImplicit() && Callee->getIdentifier() &&
                 Callee->getName() == Marker
             ? Call
             : nullptr;
}

static VarDecl *findGuard(CompoundStmt &Scope) {
  // The enumerator of a `noexcept(...)` may come first.
  for (Stmt *Statement : Scope.body()) {
    auto *Declaration = dyn_cast<DeclStmt>(Statement);
    if (!Declaration || !Declaration->isSingleDecl())
      return nullptr;
    if (isa<EnumDecl>(Declaration->getSingleDecl()))
      continue;
    auto *Guard = dyn_cast<VarDecl>(Declaration->getSingleDecl());
    return Guard && tmdb::asMarkerCall(Guard->getInit(), tmdb::marker::Begin)
               ? Guard
               : nullptr;
  }
  return nullptr;
}

CallExpr *tmdb::findBeginCall(CompoundStmt &Scope) {
  VarDecl *Guard = findGuard(Scope);
  return Guard ? cast<CallExpr>(Guard->getInit()) : nullptr;
}

bool tmdb::isSynchronized(CompoundStmt &Scope) {
  const VarDecl *Guard = findGuard(Scope);
  return Guard && Guard->getName().starts_with(SynchronizedGuard);
}

CallExpr *tmdb::findWholeFunctionCall(const FunctionDecl &Function) {
  if (!Function.doesThisDeclarationHaveABody())
    return nullptr;
  Stmt *Body = Function.getBody();
  if (auto *Try = dyn_cast_if_present<CXXTryStmt>(Body))
    Body = Try->getTryBlock();
  auto *Scope = dyn_cast_if_present<CompoundStmt>(Body);
  return Scope ? asMarkerCall(Scope->body_front(), marker::WholeFunction)
               : nullptr;
}

static uint32_t knownBits(const Expr &Value) {
  const Expr *E = Value.IgnoreParenCasts();
  if (const auto *Literal = dyn_cast<IntegerLiteral>(E))
    return Literal->getValue().getZExtValue();
  if (const auto *Or = dyn_cast<BinaryOperator>(E))
    return knownBits(*Or->getLHS()) | knownBits(*Or->getRHS());
  const auto *Name = dyn_cast<DeclRefExpr>(E);
  const auto *Enumerator =
      Name ? dyn_cast<EnumConstantDecl>(Name->getDecl()) : nullptr;
  return Enumerator ? Enumerator->getInitVal().getZExtValue() : 0;
}

uint32_t tmdb::getBlockFlags(const CallExpr &Call) {
  // The last two arguments of both markers are the flags and the name.
  return knownBits(*Call.getArg(Call.getNumArgs() - 2));
}

bool tmdb::isOuterCancel(const CallExpr &Cancel) {
  return knownBits(*Cancel.getArg(0)) != 0;
}
