// Edits the AST so that what only types and declarations say reaches the IR.
#ifndef TMDB_CLANG_PLUGIN_SAFETYMARKER_H
#define TMDB_CLANG_PLUGIN_SAFETYMARKER_H

#include "llvm/ADT/SetVector.h"

namespace clang {
class CXXRecordDecl;
class Decl;
class FunctionDecl;
class Sema;
} // namespace clang

namespace tmdb {

/// Functions that were annotated after code generation may have seen them.
using LateAnnotations = llvm::SmallSetVector<clang::FunctionDecl *, 8>;

/// Covers all that D contains, except templates as written. Running it twice
/// changes nothing more.
void markSafety(clang::Sema &S, clang::Decl &D, LateAnnotations &Late);

/// Gives each virtual function the attribute of the one that it overrides.
void inheritAttributes(clang::CXXRecordDecl &Class);

} // namespace tmdb

#endif
