// `name {...}` can also declare, initialize or construct something, but then
// its braces hold no statement.
#include "clang-plugin/ContextualKeywords.h"

#include "clang-plugin/TokenStream.h"

using namespace clang;
using namespace tmdb;

/// Looks for a semicolon outside parentheses and lambdas.
static bool holdsStatement(TokenStream &Tokens, size_t Begin, size_t End) {
  bool InLambda = false;
  for (size_t At = Begin; At < End;) {
    const Token &Tok = Tokens.peek(At);
    if (Tok.is(tok::semi))
      return true;
    if (Tok.is(tok::l_square) && Tokens.peek(At + 1).isNot(tok::l_square))
      InLambda = true;
    const bool IsOpaque =
        Tok.isOneOf(tok::l_paren, tok::l_square) ||
        (Tok.is(tok::l_brace) && std::exchange(InLambda, false));
    At = IsOpaque ? Tokens.findEndOfGroup(At) : At + 1;
  }
  return false;
}

static bool bracesAreBlock(TokenStream &Tokens, const TokenContext &Context) {
  const size_t End = Tokens.findEndOfGroup(1);
  if (holdsStatement(Tokens, 1, End))
    return true;

  // The block would be empty, or wrong. Only a statement's start settles it.
  const SourceToken &Word = Tokens.peek();
  const Token &After = Tokens.peek(End);
  if (!After.isAnnotation() && After.getIdentifierInfo())
    return true;
  if (Context.isOrdinaryName(*Word.getIdentifierInfo()) ||
      After.isOneOf(tok::comma, tok::period, tok::r_paren, tok::ellipsis))
    return false;
  return Word.StartsStatement || !After.isOneOf(tok::semi, tok::l_brace);
}

bool tmdb::startsTransaction(TokenStream &Tokens, const TokenContext &Context) {
  const SourceToken &Word = Tokens.peek();
  const Token &Next = Tokens.peek(1);
  if (Word.Starts == Construct::AtomicDo)
    return Next.is(tok::kw_do);
  if (Next.is(tok::l_brace))
    return bracesAreBlock(Tokens, Context);
  if (Next.isOneOf(tok::colon, tok::kw_try))
    return Word.FollowsParameters;
  if (Next.is(tok::l_square))
    return Tokens.peek(2).is(tok::l_square) && Tokens.isWord("outer", 3);
  if (Next.is(tok::kw___attribute))
    return Tokens.isWord("outer", 4) || Tokens.isWord("__outer__", 4);
  return Next.is(tok::kw_noexcept);
}
