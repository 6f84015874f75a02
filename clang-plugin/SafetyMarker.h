// Edits the AST so that the transaction attributes reach the IR, including
// those that only a type or an earlier declaration has.
#ifndef TMDB_CLANG_PLUGIN_SAFETYMARKER_H
#define TMDB_CLANG_PLUGIN_SAFETYMARKER_H

#include "clang-plugin/PointerConversions.h"
#include "llvm/ADT/SetVector.h"

namespace clang {
class Decl;
class FunctionDecl;
class Sema;
} // namespace clang

namespace tmdb {

/// What has to wait for the end of the file.
struct SafetyState {
  PointerConversions Conversions;
  /// Functions that were annotated after code generation may have seen them.
  llvm::SmallSetVector<clang::FunctionDecl *, 8> Late = {};
};

/// Marks all that D contains, except for templates, whose instances are marked
/// instead. Running it a second time changes nothing.
void markSafety(clang::Sema &S, clang::Decl &D, SafetyState &State);

} // namespace tmdb

#endif
