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

CallExpr *tmdb::findBeginCall(CompoundStmt &Scope) {
  auto *First = dyn_cast_if_present<DeclStmt>(Scope.body_front());
  if (!First || !First->isSingleDecl())
    return nullptr;
  auto *Guard = dyn_cast<VarDecl>(First->getSingleDecl());
  return Guard ? asMarkerCall(Guard->getInit(), marker::Begin) : nullptr;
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

static uint32_t literalArgument(const CallExpr &Call, unsigned Index) {
  const auto *Literal = dyn_cast<IntegerLiteral>(Call.getArg(Index));
  return Literal ? Literal->getValue().getZExtValue() : 0;
}

uint32_t tmdb::getBlockFlags(const CallExpr &Call) {
  // Both end with the flags and the name.
  return literalArgument(Call, Call.getNumArgs() - 2);
}

bool tmdb::isOuterCancel(const CallExpr &Cancel) {
  return literalArgument(Cancel, 0) != 0;
}
