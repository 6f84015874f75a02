// Finds the transaction attribute of a type, a declaration or an expression.
// The attributes are not part of Clang's types, so an expression's attribute is
// found from the declarations that it names and the typedefs in its type.
#ifndef TMDB_CLANG_PLUGIN_ATTRIBUTELOOKUP_H
#define TMDB_CLANG_PLUGIN_ATTRIBUTELOOKUP_H

#include "clang-plugin/Attributes.h"

namespace clang {
class Expr;
class QualType;
class TypeSourceInfo;
class ValueDecl;
} // namespace clang

namespace tmdb {

/// Each returns the attribute of the function that its argument is, or leads to
/// through pointers, references and arrays. That is null if there is none.
/// Written is the source that spells Type or a type around it, if any.
const TransactionAttribute *attributeOf(clang::QualType Type,
                                        const clang::TypeSourceInfo *Written);
const TransactionAttribute *attributeOf(const clang::ValueDecl &D);
const TransactionAttribute *attributeOf(const clang::Expr &Value);

/// The attribute in D's type, as this particular declaration spells it.
const TransactionAttribute *attributeInType(const clang::Decl &D);

/// The type that D declares. Null if D is neither a value nor a typedef.
clang::QualType declaredType(const clang::Decl &D);

bool isSafeDynamic(const clang::FunctionDecl &Function);

} // namespace tmdb

#endif
