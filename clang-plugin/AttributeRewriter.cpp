// Moves each attribute to a place where Clang keeps it.
#include "clang-plugin/AttributeRewriter.h"

#include "clang-plugin/Attributes.h"
#include "clang-plugin/Report.h"
#include "clang-plugin/TokenStream.h"
#include "clang/Lex/Preprocessor.h"

using namespace clang;
using namespace tmdb;

static std::string typeAnnotation(const Token &Name) {
  return ("_Clang::annotate_type(\"" + Name.getIdentifierInfo()->getName() +
          "\")")
      .str();
}

static bool namesAttribute(const Token &Tok) {
  return Tok.is(tok::identifier) &&
         findAttributeNamed(Tok.getIdentifierInfo()->getName());
}

static void copyGroup(TokenStream &Tokens) {
  for (size_t Left = Tokens.findEndOfGroup(); Left; --Left)
    Tokens.copy();
}

void tmdb::rewriteTypeAttribute(TokenStream &Tokens) {
  const size_t NameAt = namesAttribute(Tokens.peek()) ? 0 : 2;
  if (Tokens.peek(1).is(tok::coloncolon) != (NameAt != 0) ||
      !namesAttribute(Tokens.peek(NameAt)))
    return Tokens.copy();
  const Token Name = Tokens.peek(NameAt);

  size_t After = NameAt;
  while (!Tokens.peek(After).isOneOf(tok::r_square, tok::eof))
    ++After;
  After += 2;
  while (Tokens.peek(After).is(tok::l_square))
    After = Tokens.findEndOfGroup(After);
  // The attribute belongs to a function's type only if the declarator ends
  // after it. Otherwise it starts a declaration, as it does after `alignas(8)`.
  const bool EndsDeclarator =
      Tokens.peek(After).isOneOf(tok::semi, tok::comma, tok::equal, tok::colon,
                                 tok::arrow, tok::r_paren, tok::l_brace,
                                 tok::greater, tok::greatergreater, tok::kw_try,
                                 tok::kw_requires, tok::kw_asm) ||
      Tokens.peek(After).Starts == Construct::Atomic ||
      Tokens.peek(After).Starts == Construct::Relaxed ||
      Tokens.isWord("override", After) || Tokens.isWord("final", After);
  if (!EndsDeclarator || Tokens.peek(NameAt + 1).is(tok::l_paren))
    return Tokens.copy();
  for (size_t Left = NameAt + 1; Left; --Left)
    Tokens.take();
  Tokens.write(Name.getLocation(), typeAnnotation(Name));
}

/// Moves a transaction attribute out of an `__attribute__` in `using T = ...`,
/// to the end of the function type. Clang would silently drop it where it
/// stands.
void tmdb::rewriteAliasAttribute(TokenStream &Tokens) {
  constexpr size_t FirstName = 3;
  const size_t End = Tokens.findEndOfGroup();
  size_t NameAt = FirstName;
  // An attribute's arguments may hold any name.
  while (NameAt < End && !namesAttribute(Tokens.peek(NameAt)))
    NameAt = Tokens.peek(NameAt).is(tok::l_paren)
                 ? Tokens.findEndOfGroup(NameAt)
                 : NameAt + 1;
  if (NameAt >= End)
    return Tokens.copy();

  const Token Name = Tokens.peek(NameAt);
  const bool IsAlone = End == FirstName + 3;
  for (size_t At = 0; At != End; ++At)
    if (const Token Taken = Tokens.take(); !IsAlone && At != NameAt)
      Tokens.Out.push_back(Taken);
  while (!Tokens.peek().isOneOf(tok::semi, tok::arrow, tok::eof)) {
    if (TokenStream::opensGroup(Tokens.peek()))
      copyGroup(Tokens);
    else
      Tokens.copy();
  }
  Tokens.write(Name.getLocation(), "[[" + typeAnnotation(Name) + "]]");
}

/// Drops the arguments of an unknown attribute that has the name of one of
/// tmdb's. They may be any tokens, and the parser normally skips them. It would
/// parse these, because it ignores the scope when it matches a plugin's
/// attributes.
void tmdb::rewriteForeignAttribute(TokenStream &Tokens) {
  Tokens.copy();
  if (Tokens.peek().is(tok::l_paren))
    Tokens.skipGroup();
}

/// Turns a qualifier such as `transaction_safe` into an attribute of the type,
/// which must come after the exception specification.
void tmdb::rewriteQualifier(TokenStream &Tokens) {
  const Token Name = Tokens.take();
  if ((Tokens.copyIf(tok::kw_noexcept) || Tokens.copyIf(tok::kw_throw)) &&
      Tokens.peek().is(tok::l_paren))
    copyGroup(Tokens);
  Tokens.write(Name.getLocation(), "[[" + typeAnnotation(Name) + "]]");
}

static StringRef takeAttributeName(TokenStream &Tokens) {
  return plainAttributeName(Tokens.take().getIdentifierInfo()->getName());
}

static bool isAtWord(TokenStream &Tokens) {
  return !Tokens.peek().isAnnotation() && Tokens.peek().getIdentifierInfo();
}

/// Takes `name`, `scope::name` or either with arguments.
static void takeMarker(TokenStream &Tokens, bool &IsOuter) {
  DiagnosticsEngine &Diags = Tokens.PP.getDiagnostics();
  const SourceLocation Loc = Tokens.peek().getLocation();
  std::string Name = takeAttributeName(Tokens).str();
  if (Tokens.skip(tok::coloncolon) && isAtWord(Tokens))
    Name += "::" + takeAttributeName(Tokens).str();
  const bool HasArguments = Tokens.peek().is(tok::l_paren);
  if (HasArguments)
    Tokens.skipGroup();

  if (Name != "outer" && Name != "gnu::outer")
    reportWarning(Diags, Loc, "unknown-attributes",
                  "attribute '%0' ignored; only 'outer' may stand here")
        << Name;
  else if (HasArguments)
    reportError(Diags, Loc, "'outer' attribute takes no arguments");
  else if (std::exchange(IsOuter, true))
    reportWarning(Diags, Loc, "ignored-attributes",
                  "attribute 'outer' is already applied");
}

bool tmdb::takeOuterMarker(TokenStream &Tokens) {
  bool IsOuter = false;
  while (Tokens.peek().isOneOf(tok::kw___attribute, tok::l_square)) {
    const SourceLocation Loc = Tokens.peek().getLocation();
    const bool IsGnu = Tokens.skip(tok::kw___attribute);
    const tok::TokenKind Open = IsGnu ? tok::l_paren : tok::l_square;
    const tok::TokenKind Close = IsGnu ? tok::r_paren : tok::r_square;
    if (Tokens.skip(Open) && Tokens.skip(Open)) {
      do {
        if (isAtWord(Tokens))
          takeMarker(Tokens, IsOuter);
      } while (Tokens.skip(tok::comma));
      if (Tokens.skip(Close) && Tokens.skip(Close))
        continue;
    }
    reportError(Tokens.PP.getDiagnostics(), Loc,
                "expected '[[outer]]' or '__attribute__((outer))'");
    while (!Tokens.peek().isOneOf(tok::l_brace, tok::semi, tok::eof))
      Tokens.take();
  }
  return IsOuter;
}
