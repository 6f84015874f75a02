// Searches the trees of a Spec's expressions and statements.
#ifndef TMDB_UTILS_TMUNIT_LANGUAGE_TREESEARCH_H
#define TMDB_UTILS_TMUNIT_LANGUAGE_TREESEARCH_H

#include "utils/tmunit/language/Spec.h"

#include <functional>
#include <span>

namespace tmunit {

/// Whether Test holds for Root or for any expression in it. Operands are tested
/// before their operator.
bool anyExpr(const Expr &Root, const std::function<bool(const Expr &)> &Test);
/// Whether Test holds for any statement of Body, nested ones included.
bool anyStmt(std::span<const Stmt> Body,
             const std::function<bool(const Stmt &)> &Test);
/// Whether any statement of Body assigns to the variable, or counts with it.
bool changes(std::span<const Stmt> Body, unsigned Var);

} // namespace tmunit

#endif
