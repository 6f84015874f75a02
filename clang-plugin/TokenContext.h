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

/// The kinds of syntax that the rewriter handles.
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
  /// An attribute that Clang does not know, which has the name of one of tmdb's
  /// but another scope.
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

/// A token, and what the tokens before it say of it. The fields after Starts
/// are filled in only if the token may start a construct.
struct SourceToken : clang::Token {
  Construct Starts = Construct::None;
  Position Stands = Position::Name;
  /// Whether it is in a function body that the parser is storing for later.
  bool IsUnparsed = false;
  /// The number of braces around it, less those of namespaces.
  unsigned OpenBraces = 0;
};

/// Where a transaction expression stands, which decides what it can be
/// rewritten as.
enum class ExpressionScope : uint8_t {
  /// In a function, it becomes a statement expression.
  Function,
  /// In a member's initializer, it becomes a lambda that captures.
  Member,
  /// Elsewhere it becomes a lambda that captures nothing, and C does not allow
  /// it.
  Global,
};

/// Follows the brackets and the last few tokens of the source.
class TokenContext {
public:
  explicit TokenContext(clang::Sema &S);

  /// Must see each token of the source once.
  SourceToken observe(const clang::Token &Tok);

  /// This asks Sema, so the parser must have reached Tok.
  ExpressionScope scopeOf(const SourceToken &Tok) const;
  bool isInStandardLibrary(const clang::Token &Tok) const;

  /// Whether the program has used a contextual keyword as a name of its own.
  bool isOrdinaryName(const clang::Token &Word) const;
  void noteOrdinaryName(const clang::Token &Word) {
    OrdinaryNames.insert(Word.getIdentifierInfo());
  }

private:
  /// What the last tokens say of the next one. Attributes and pragmas leave
  /// this unchanged, since they can stand nearly anywhere.
  struct RecentTokens {
    clang::tok::TokenKind Last = clang::tok::unknown;
    clang::tok::TokenKind BeforeLast = clang::tok::unknown;
    Position Next = Position::Name;
    /// The last token closed parentheses such as `(*pointer)`, which cannot be
    /// a cast.
    bool EndsGroupedDeclarator = false;
  };

  enum class Bracket : uint8_t {
    Plain,
    /// Braces other than a namespace's.
    Braces,
    /// The outer bracket of an attribute, a pragma or the like. Once it closes,
    /// the context is what it was before it opened.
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
    /// These two describe the statement or declaration that is under way in the
    /// group.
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
  /// The file comes first, so this is never empty.
  llvm::SmallVector<Group, 16> Groups = {Group()};
  bool AfterAttributeKeyword = false;
  /// How many names of a pragma such as `weak` are still to come.
  unsigned PragmaOperands = 0;
  /// Open braces of a function body that the parser is storing for later.
  unsigned UnparsedBraces = 0;
};

} // namespace tmdb

#endif
