// Recognizes in the AST what the BlockRewriter wrote.
#ifndef TMDB_CLANG_PLUGIN_BLOCKSYNTAX_H
#define TMDB_CLANG_PLUGIN_BLOCKSYNTAX_H

#include "llvm/ADT/StringRef.h"

#include <cstdint>

namespace clang {
class CallExpr;
class CompoundStmt;
class FunctionDecl;
class Stmt;
} // namespace clang

namespace tmdb {

/// How the name of a `synchronized` block's guard starts.
inline constexpr llvm::StringLiteral SynchronizedGuard = "__tmdb_synchronized";

/// Null unless Statement is a call of that marker.
clang::CallExpr *asMarkerCall(clang::Stmt *Statement, llvm::StringRef Marker);

/// The call of marker::Begin, if Scope starts with a guard.
clang::CallExpr *findBeginCall(clang::CompoundStmt &Scope);

bool isSynchronized(clang::CompoundStmt &Scope);

/// The call of marker::WholeFunction, if Function's body starts with one.
clang::CallExpr *findWholeFunctionCall(const clang::FunctionDecl &Function);

/// The abi::BlockFlags in a call of marker::Begin or marker::WholeFunction.
/// Flags that depend on a template parameter are left out.
uint32_t getBlockFlags(const clang::CallExpr &Call);

bool isOuterCancel(const clang::CallExpr &Cancel);

} // namespace tmdb

#endif
