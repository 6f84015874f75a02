// Turns an expression for a lock into the name that reports give it.
#ifndef TMDB_CLANG_PLUGIN_LOCKSPELLING_H
#define TMDB_CLANG_PLUGIN_LOCKSPELLING_H

#include <string>

namespace clang {
class ASTContext;
class Expr;
class Stmt;
} // namespace clang

namespace tmdb {

struct LockSpelling {
  std::string Text;
  /// Where the AST holds the subscript that Text has a placeholder for, if any.
  clang::Stmt **Index = nullptr;
};

/// Lock is an expression for the lock itself or for its address.
LockSpelling spellLock(const clang::ASTContext &Ctx, clang::Expr &Lock);

} // namespace tmdb

#endif
