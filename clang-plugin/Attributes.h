// The transaction_* attributes, and how declarations remember them.
#ifndef TMDB_CLANG_PLUGIN_ATTRIBUTES_H
#define TMDB_CLANG_PLUGIN_ATTRIBUTES_H

#include "llvm/ADT/StringRef.h"

#include <cstdint>

namespace clang {
class Attr;
class Decl;
} // namespace clang

namespace tmdb {

/// Up to Safe, each level promises a caller more than the one before.
enum class Safety : uint8_t { Unsafe, Callable, MayCancelOuter, Safe, Pure };

struct TransactionAttribute {
  llvm::StringLiteral Name;
  Safety Level;
  /// What the passes see on a function that has the attribute.
  llvm::StringLiteral Annotation;
  /// The marker that wraps the target of a call through a pointer that has the
  /// attribute.
  llvm::StringLiteral CalleeMarker;
};

inline bool is(const TransactionAttribute *Attribute, Safety Level) {
  return Attribute && Attribute->Level == Level;
}

/// `transaction_safe_dynamic`, which can only be written as a qualifier. The
/// function is safe, but its overriders need not be.
extern const TransactionAttribute SafeDynamic;

/// `__name__` means `name` in an attribute.
llvm::StringRef plainAttributeName(llvm::StringRef Spelled);

/// Null if no transaction attribute has that name.
const TransactionAttribute *findAttributeNamed(llvm::StringRef Spelled);

/// The attribute that D itself has: that of a function, the default of a class,
/// or that of the function type that a typedef, variable or field leads to.
/// May be null. AttributeLookup.h also looks at types.
const TransactionAttribute *getAttribute(const clang::Decl &D);

/// The attribute or qualifier that stood after a parameter list.
const TransactionAttribute *getAttribute(const clang::Attr *OfType);

/// Gives D an annotation, which reaches the passes. Returns false if D had it
/// already.
bool annotate(clang::Decl &D, llvm::StringRef Annotation);

/// Records the attribute on D for the front end alone. Code generation ignores
/// it.
void remember(clang::Decl &D, const TransactionAttribute &Attribute);

/// Reports an error if D has another attribute than Wanted.
bool diagnoseConflict(const clang::Decl &D, const TransactionAttribute &Wanted);

void registerAttributes();

} // namespace tmdb

#endif
