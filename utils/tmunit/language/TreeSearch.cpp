#include "utils/tmunit/language/TreeSearch.h"

using namespace tmunit;

bool tmunit::anyExpr(const Expr &Root,
                     const std::function<bool(const Expr &)> &Test) {
  for (const Expr &Operand : Root.Operands)
    if (anyExpr(Operand, Test))
      return true;
  return Test(Root);
}

bool tmunit::anyStmt(std::span<const Stmt> Body,
                     const std::function<bool(const Stmt &)> &Test) {
  for (const Stmt &Each : Body) {
    if (Test(Each) || anyStmt(Each.Body, Test))
      return true;
    for (const Arm &Branch : Each.Arms)
      if (anyStmt(Branch.Body, Test))
        return true;
  }
  return false;
}

bool tmunit::changes(std::span<const Stmt> Body, unsigned Var) {
  return anyStmt(Body, [&](const Stmt &Each) {
    return (Each.Kind == Stmt::Assign || Each.Kind == Stmt::For) &&
           Each.Operands[0].Var == Var;
  });
}
