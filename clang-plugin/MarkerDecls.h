// Declarations of the functions in passes/Markers.h, and calls of them. Only a
// file that uses transactional memory gets them.
#ifndef TMDB_CLANG_PLUGIN_MARKERDECLS_H
#define TMDB_CLANG_PLUGIN_MARKERDECLS_H

#include "clang/AST/OperationKinds.h"
#include "clang/Basic/SourceLocation.h"
#include "llvm/ADT/ArrayRef.h"
#include "llvm/ADT/StringRef.h"

namespace clang {
class ASTContext;
class CallExpr;
class Expr;
class FunctionDecl;
class QualType;
class Sema;
} // namespace clang

namespace tmdb {

/// Declares the markers, unless this file or its precompiled header has them
/// already.
void declareMarkers(clang::Sema &S);

bool areMarkersDeclared(clang::Sema &S);

clang::Expr *buildAddress(clang::FunctionDecl &Function,
                          clang::SourceLocation Loc);

/// Casts E to Type, and keeps it an lvalue if it is one. The cast is explicit,
/// because Sema drops the implicit ones when it rebuilds an expression.
clang::Expr *buildCast(clang::ASTContext &Ctx, clang::Expr *E,
                       clang::QualType Type, clang::CastKind Kind);

// In both, the arguments must have the parameters' types.
clang::CallExpr *buildCall(clang::FunctionDecl &Function,
                           llvm::ArrayRef<clang::Expr *> Args,
                           clang::SourceLocation Loc);
clang::CallExpr *buildMarkerCall(clang::Sema &S, llvm::StringRef Marker,
                                 llvm::ArrayRef<clang::Expr *> Args,
                                 clang::SourceLocation Loc);

} // namespace tmdb

#endif
