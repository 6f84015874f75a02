// The grammar of transactions: turns their tokens into those of plain C or
// C++ that calls the functions in passes/Markers.h.
#ifndef TMDB_CLANG_PLUGIN_BLOCKREWRITER_H
#define TMDB_CLANG_PLUGIN_BLOCKREWRITER_H

#include "clang-plugin/TokenWriter.h"
#include "llvm/ADT/STLFunctionalExtras.h"

#include <cstdint>

namespace tmdb {

enum class Construct : uint8_t {
  None,
  Atomic,
  Relaxed,
  Cancel,
  /// `tmdb` in `[[...]]`.
  BlockAttribute,
  /// The start of a transaction_* attribute, if it is one, in a `[[...]]` that
  /// may follow a parameter list.
  TypeAttribute,
};

/// A token, and what its surroundings make of it.
struct SourceToken : clang::Token {
  Construct Starts = Construct::None;
};

/// What the language allows an expression to contain where it stands.
enum class ExpressionScope : uint8_t {
  /// Statement expressions.
  Function,
  /// Lambdas that capture.
  Member,
  /// In C++, lambdas that do not.
  Global,
};

/// Rewrites the construct that First starts, with all those inside it. Reads
/// on with Lex, but not past an end of file. The result is never empty, and
/// ends with any tokens that were read beyond the construct.
TokenList rewriteConstruct(clang::Preprocessor &PP, const SourceToken &First,
                           llvm::function_ref<SourceToken()> Lex,
                           ExpressionScope Scope);

} // namespace tmdb

#endif
