// A word is a keyword where no valid program could have a name. In the few
// places where both make sense, such as `word {};` and `f() && word;`, the word
// would refer to a declaration, so it is a name if the program declares it.
#include "clang-plugin/ContextualKeywords.h"

#include "clang-plugin/TokenStream.h"

using namespace clang;
using namespace tmdb;

namespace {
enum class Reading : uint8_t { Keyword, Name, NameIfDeclared };
} // namespace

static bool startsAttribute(TokenStream &Tokens, size_t At) {
  return Tokens.peek(At).is(tok::l_square) &&
         Tokens.peek(At + 1).is(tok::l_square);
}

/// Whether the braces at Open hold a statement, and so are no initializer. An
/// initializer has semicolons only within parentheses, lambdas and
/// requires-expressions, so those are skipped. A statement that contains a
/// lambda or a requires-expression still ends in a semicolon of its own.
static bool holdsStatement(TokenStream &Tokens, size_t Open) {
  bool InExpression = false;
  unsigned Depth = 1;
  for (size_t At = Open + 1; Depth && Tokens.peek(At).isNot(tok::eof);) {
    const tok::TokenKind Kind = Tokens.peek(At).getKind();
    if (Kind == tok::semi)
      return true;
    if (Kind == tok::l_brace && !InExpression) {
      ++Depth;
    } else if (Kind == tok::r_brace) {
      --Depth;
      InExpression = false;
    } else if (Kind == tok::kw_requires || Kind == tok::caret ||
               (Kind == tok::l_square && !startsAttribute(Tokens, At))) {
      InExpression = true;
    }
    const bool IsSkipped = Kind == tok::l_paren || Kind == tok::l_square ||
                           (Kind == tok::l_brace && InExpression);
    At = IsSkipped ? Tokens.findEndOfGroup(At) : At + 1;
  }
  return false;
}

static Reading readBraces(TokenStream &Tokens, size_t Open, Position Stands) {
  if (holdsStatement(Tokens, Open))
    return Reading::Keyword;
  const Token &After = Tokens.peek(Tokens.findEndOfGroup(Open));
  // No name or keyword can follow `name{...}` in an expression, so the braces
  // are a block. An operator that is spelled as a word, such as `and`, counts
  // as neither.
  if (After.is(tok::identifier) || tok::getKeywordSpelling(After.getKind()))
    return Reading::Keyword;
  const bool MayDeclare = Stands == Position::AfterBrackets &&
                          After.isOneOf(tok::semi, tok::comma, tok::r_paren);
  return MayDeclare ? Reading::Name : Reading::NameIfDeclared;
}

static Reading read(TokenStream &Tokens, size_t At) {
  const SourceToken &Word = Tokens.peek(At++);
  if (Word.Starts == Construct::AtomicDo)
    return Tokens.peek(At).is(tok::kw_do) ? Reading::Keyword : Reading::Name;
  if (Word.Starts == Construct::Qualifier) {
    if (Word.Stands == Position::AfterParameters)
      return Reading::Keyword;
    // A template may call a function that is declared anywhere after it.
    return Tokens.peek(At).isOneOf(tok::l_paren, tok::less)
               ? Reading::Name
               : Reading::NameIfDeclared;
  }

  while (startsAttribute(Tokens, At) || Tokens.peek(At).is(tok::kw___attribute))
    At = Tokens.findEndOfGroup(At);
  const Token &Next = Tokens.peek(At);
  if (Next.isOneOf(tok::kw_noexcept, tok::kw_try))
    return Reading::Keyword;
  if (Word.Stands == Position::AfterParameters)
    return Next.isOneOf(tok::l_brace, tok::colon) ? Reading::Keyword
                                                  : Reading::Name;
  return Next.is(tok::l_brace) ? readBraces(Tokens, At, Word.Stands)
                               : Reading::Name;
}

/// A member or a label may be used before its declaration, so this reads on to
/// the end of the outermost class or function.
static bool isDeclaredLater(TokenStream &Tokens, const TokenContext &Context) {
  const SourceToken &Word = Tokens.peek();
  unsigned Depth = Word.OpenBraces;
  for (size_t At = 1; Depth && Tokens.peek(At).isNot(tok::eof); ++At) {
    const SourceToken &Later = Tokens.peek(At);
    if (Later.is(tok::l_brace))
      ++Depth;
    else if (Later.is(tok::r_brace))
      --Depth;
    else if (Later.is(tok::identifier) &&
             Later.getIdentifierInfo() == Word.getIdentifierInfo() &&
             (Later.Starts == Word.Starts ? read(Tokens, At) == Reading::Name
                                          : Context.isOrdinaryName(Word)))
      return true;
  }
  return false;
}

bool tmdb::isKeyword(TokenStream &Tokens, const TokenContext &Context) {
  const Reading Result = read(Tokens, 0);
  if (Result != Reading::NameIfDeclared)
    return Result == Reading::Keyword;
  return !Context.isOrdinaryName(Tokens.peek()) &&
         !isDeclaredLater(Tokens, Context);
}
