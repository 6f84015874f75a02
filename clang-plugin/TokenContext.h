// Tells from the tokens before it what construct a token may start.
#ifndef TMDB_CLANG_PLUGIN_TOKENCONTEXT_H
#define TMDB_CLANG_PLUGIN_TOKENCONTEXT_H

#include "clang/Lex/Token.h"
#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/SmallPtrSet.h"
#include "llvm/ADT/SmallVector.h"

#include <cstdint>
#include <optional>

namespace clang {
class Sema;
} // namespace clang

namespace tmdb {

enum class Construct : uint8_t {
  None,
  Atomic,
  Relaxed,
  Cancel,
  /// These five are keywords only if the right tokens follow.
  Synchronized,
  AtomicCommit,
  AtomicNoexcept,
  AtomicCancel,
  AtomicDo,
  /// `tmdb` in `[[...]]`.
  BlockAttribute,
  /// The start of a transaction_* attribute, if it is one, in a `[[...]]` that
  /// may follow a parameter list.
  TypeAttribute,
  /// `__attribute__` in the type of `using T = ...`.
  AliasAttribute,
  /// `transaction_safe` or `transaction_safe_dynamic` after a parameter list.
  Qualifier,
  /// The same in the standard library, whose clones the runtime supplies.
  LibraryQualifier,
};

/// A token, and what the tokens before it make of it.
struct SourceToken : clang::Token {
  Construct Starts = Construct::None;
  /// No declaration or expression can be under way here.
  bool StartsStatement = false;
  bool FollowsParameters = false;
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

class TokenContext {
public:
  explicit TokenContext(clang::Sema &S);

  /// Must see each token of the source once.
  SourceToken observe(const clang::Token &Tok);

  ExpressionScope currentScope() const;

  /// Whether the program has used a contextual keyword as a name of its own.
  bool isOrdinaryName(const clang::IdentifierInfo &Word) const;
  void noteOrdinaryName(const clang::IdentifierInfo &Word) {
    OrdinaryNames.insert(&Word);
  }

private:
  /// Whether a pair of parentheses holds parameters, given that a name follows.
  enum class Parameters : uint8_t { No, Maybe, Yes };

  struct OpenParen {
    Parameters Holds;
    /// As in `(*pointer)`.
    bool MayGroupDeclarator;
  };

  Construct classify(const clang::Token &Name);
  Construct classifyInAttribute(const clang::IdentifierInfo &Name) const;
  Construct classifyQualifier(const clang::Token &Name) const;
  bool mayStartBlock() const;
  bool opensUnparsedBody() const;
  OpenParen classifyParen() const;
  void advance(clang::tok::TokenKind Kind);

  clang::Sema &S;
  llvm::SmallDenseMap<const clang::IdentifierInfo *, Construct, 32> Words;
  llvm::SmallPtrSet<const clang::IdentifierInfo *, 8> OrdinaryNames;
  clang::tok::TokenKind Previous = clang::tok::unknown;
  clang::tok::TokenKind BeforePrevious = clang::tok::unknown;
  clang::tok::TokenKind BeforeSquares = clang::tok::unknown;
  bool InAttributeList = false;
  bool InOperatorName = false;
  llvm::SmallVector<OpenParen> Parens;
  /// The parentheses that closed last, while only qualifiers have followed.
  OpenParen Closed = {Parameters::No, false};
  /// The number of open parentheses at the start of the head of a class, enum
  /// or namespace, and at the start of an alias's type, while these last.
  std::optional<size_t> Head, Alias;
  /// Open braces of a function body that the parser is storing for later.
  unsigned UnparsedBraces = 0;
};

} // namespace tmdb

#endif
