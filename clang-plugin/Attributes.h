// The transaction_* attributes, and how declarations remember them.
#ifndef TMDB_CLANG_PLUGIN_ATTRIBUTES_H
#define TMDB_CLANG_PLUGIN_ATTRIBUTES_H

#include "llvm/ADT/StringRef.h"

namespace clang {
class AttributedType;
class Decl;
class FunctionDecl;
} // namespace clang

namespace tmdb {

struct TransactionAttribute {
  llvm::StringLiteral Name;
  /// What the passes see on a function that has the attribute.
  llvm::StringLiteral Annotation;
  /// What they see around the target of a call through a pointer that has it.
  llvm::StringLiteral CalleeMarker;
};

/// Accepts `name` and `__name__`; null if there is no such attribute.
const TransactionAttribute *findAttributeNamed(llvm::StringRef Name);

/// The attribute of a function, or of the function type that a typedef,
/// variable or field leads to. May be null.
const TransactionAttribute *getAttribute(const clang::Decl &D);

/// The attribute that stood after a parameter list, as `[[transaction_safe]]`.
const TransactionAttribute *getAttribute(const clang::AttributedType &Type);

/// Returns false if the function had the annotation already.
bool annotate(clang::FunctionDecl &Function, llvm::StringRef Annotation);

/// Reports an error if D has another attribute than Wanted.
bool diagnoseConflict(const clang::Decl &D, const TransactionAttribute &Wanted);

void registerAttributes();

} // namespace tmdb

#endif
