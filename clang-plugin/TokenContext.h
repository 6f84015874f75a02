// Tells from the tokens before it what construct a token may start.
#ifndef TMDB_CLANG_PLUGIN_TOKENCONTEXT_H
#define TMDB_CLANG_PLUGIN_TOKENCONTEXT_H

#include "clang/Lex/Token.h"
#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/SmallPtrSet.h"
#include "llvm/ADT/SmallVector.h"

#include <cstdint>

namespace clang {
class Sema;
} // namespace clang

namespace tmdb {

enum class Construct : uint8_t {
  None,
  Atomic,
  Relaxed,
  Cancel,
  /// These six may yet turn out to be names; see ContextualKeywords.h.
  Synchronized,
  AtomicCommit,
  AtomicNoexcept,
  AtomicCancel,
  AtomicDo,
  /// `transaction_safe` or `transaction_safe_dynamic`.
  Qualifier,
  /// `tmdb` in `[[...]]`.
  BlockAttribute,
  /// The start of a transaction_* attribute, if it is one, in a `[[...]]` that
  /// may follow a parameter list.
  TypeAttribute,
  /// `__attribute__` in the type of `using T = ...`.
  AliasAttribute,
  /// An attribute that nobody knows, whose name is one of ours but for its
  /// scope.
  ForeignAttribute,
};

/// What the tokens before a word allow it to be.
enum class Position : uint8_t {
  /// A name, and nothing else.
  Name,
  /// A block, or the use of a name that is declared elsewhere.
  Statement,
  /// After `decltype(x)`, `struct {}` and the like: a function's body, or a
  /// name, which may be a new one.
  AfterBrackets,
  /// After what is either a parameter list, or a cast or an operand.
  MaybeAfterParameters,
  /// No name can stand here.
  AfterParameters,
};

/// A token, and what the tokens before it make of it. The rest is filled in
/// only if it may start something.
struct SourceToken : clang::Token {
  Construct Starts = Construct::None;
  Position Stands = Position::Name;
  /// Whether it is in a function body that the parser is storing for later.
  bool IsUnparsed = false;
  /// The number of braces around it, less those of namespaces.
  unsigned OpenBraces = 0;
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

  /// The parser must have reached Tok.
  ExpressionScope scopeOf(const SourceToken &Tok) const;
  bool isInStandardLibrary(const clang::Token &Tok) const;

  /// Whether the program has used a contextual keyword as a name of its own.
  bool isOrdinaryName(const clang::Token &Word) const;
  void noteOrdinaryName(const clang::Token &Word) {
    OrdinaryNames.insert(Word.getIdentifierInfo());
  }

private:
  /// What the last tokens say of the next. Attributes and pragmas leave it as
  /// it was, since they can stand nearly anywhere.
  struct RecentTokens {
    clang::tok::TokenKind Last = clang::tok::unknown;
    clang::tok::TokenKind BeforeLast = clang::tok::unknown;
    Position Next = Position::Name;
    /// As in `(*pointer)`, which is no cast.
    bool EndsGroupedDeclarator = false;
  };

  enum class Bracket : uint8_t {
    Plain,
    /// Braces other than a namespace's.
    Braces,
    /// The outer bracket of an attribute, or the like.
    Transparent,
    /// The inner bracket of `[[...]]` or `__attribute__((...))`.
    AttributeList,
  };

  /// The keyword that tells what a colon or a brace in a statement means.
  enum class Head : uint8_t { None, Case, Type, Namespace };

  /// The file, or a bracket that is open.
  struct Group {
    RecentTokens Before;
    Bracket Kind = Bracket::Plain;
    Position After = Position::Name;
    clang::tok::TokenKind Opener = clang::tok::unknown;
    clang::tok::TokenKind First = clang::tok::unknown;
    /// These two describe the statement or declaration under way in it.
    Head Within = Head::None;
    bool InAliasedType = false;
    /// In an attribute list, the word before the next `::` or after `using`.
    const clang::IdentifierInfo *Scope = nullptr;
  };

  Construct classify(const clang::Token &Name);
  Construct classifyInAttribute(const clang::IdentifierInfo &Name);
  bool opensUnparsedBody() const;
  Position positionAfterParentheses() const;
  Position positionAfter(clang::tok::TokenKind Kind);
  void open(clang::tok::TokenKind Kind);
  void close(clang::tok::TokenKind Kind);
  void advance(clang::tok::TokenKind Kind);

  clang::Sema &S;
  llvm::SmallDenseMap<const clang::IdentifierInfo *, Construct, 32> Words;
  llvm::SmallPtrSet<const clang::IdentifierInfo *, 8> OrdinaryNames;
  RecentTokens Now;
  /// Never empty.
  llvm::SmallVector<Group, 16> Groups = {Group()};
  bool AfterAttributeKeyword = false;
  /// The names still to come of a pragma such as `weak`.
  unsigned PragmaOperands = 0;
  /// Open braces of a function body that the parser is storing for later.
  unsigned UnparsedBraces = 0;
};

} // namespace tmdb

#endif
