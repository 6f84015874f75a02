// A recursive descent that follows brackets and leaves the rest to the parser.
// BlockChecker judges where each construct stands, once scopes are known.
#include "clang-plugin/BlockRewriter.h"

#include "clang-plugin/Attributes.h"
#include "clang-plugin/Report.h"
#include "passes/Markers.h"
#include "tmdb/abi/Metadata.h"
#include "clang/Basic/DiagnosticParse.h"
#include "clang/Lex/Preprocessor.h"
#include "llvm/Support/SaveAndRestore.h"

#include <optional>

using namespace clang;
using namespace tmdb;

namespace {

struct Block {
  SourceLocation Loc;
  uint32_t Flags = 0;
  TokenList Name;
};

class Rewriter {
public:
  Rewriter(Preprocessor &PP, const SourceToken &First,
           llvm::function_ref<SourceToken()> Lex, ExpressionScope Scope)
      : PP(PP), Lex(Lex), Scope(Scope), Next(First) {}

  TokenList run() {
    while (Next && Next->isNot(tok::eof))
      rewriteNext();
    if (Next)
      Out.push_back(*Next);
    return std::move(Out);
  }

private:
  const SourceToken &peek() {
    if (!Next)
      Next = Lex();
    return *Next;
  }

  /// An end of file stays, so that nothing reads past it.
  Token take() {
    const Token Taken = peek();
    if (Taken.isNot(tok::eof))
      Next.reset();
    return Taken;
  }

  bool skip(tok::TokenKind Kind) {
    if (peek().isNot(Kind))
      return false;
    take();
    return true;
  }

  bool isWord(StringRef Word) {
    return peek().is(tok::identifier) &&
           peek().getIdentifierInfo()->getName() == Word;
  }

  bool skipWord(StringRef Word) {
    return isWord(Word) && skip(tok::identifier);
  }

  bool copyIf(tok::TokenKind Kind) {
    if (peek().isNot(Kind))
      return false;
    Out.push_back(take());
    return true;
  }

  void write(SourceLocation Loc, const Twine &Code) {
    writeTokens(PP, Out, Loc, Code);
  }

  /// Closes what was opened before the last token, unless the file ended first.
  void writeClosing(StringRef Code) {
    if (!Next || Next->isNot(tok::eof))
      write(Out.back().getLocation(), Code);
  }

  template <unsigned Size>
  DiagnosticBuilder error(SourceLocation Loc, const char (&Format)[Size]) {
    return reportError(PP.getDiagnostics(), Loc, Format);
  }

  void rewriteNext();
  void rewriteGroup(tok::TokenKind Open, tok::TokenKind Close);
  bool takeOuterMarker();
  void rewriteKeyword();
  void rewriteCancel();
  void rewriteBlockAttribute();
  void copyOtherAttributes();
  void rewriteTypeAttribute();
  void takeBlockName(Block &B);
  void rewriteStatement(Block &B);
  void rewriteExpression(Block &B);
  void rewriteFunction(Block &B);
  void rewriteMemberInitializers();
  void writeArguments(const Block &B);
  void writeGuard(const Block &B);

  /// Moves the tokens from Position on behind those that Write appends.
  void insertAt(size_t Position, llvm::function_ref<void()> Write) {
    const size_t End = Out.size();
    Write();
    std::rotate(Out.begin() + Position, Out.begin() + End, Out.end());
  }

  Preprocessor &PP;
  llvm::function_ref<SourceToken()> Lex;
  ExpressionScope Scope;
  std::optional<SourceToken> Next;
  TokenList Out;
  Block *Innermost = nullptr;
  unsigned Depth = 0;
  bool AfterBlockAttribute = false;
};

} // namespace

void Rewriter::rewriteNext() {
  const Construct Starts = peek().Starts;
  if (Starts == Construct::None) {
    Out.push_back(take());
    return;
  }
  // The parser's own limit comes too late to protect this stack.
  const unsigned Limit = PP.getLangOpts().BracketDepth;
  if (Depth >= Limit) {
    PP.Diag(take(), diag::err_bracket_depth_exceeded) << Limit;
    return;
  }
  const llvm::SaveAndRestore Nested(Depth, Depth + 1);
  const size_t Start = Out.size();
  const bool StartsLine = peek().isAtStartOfLine();
  if (Starts == Construct::Cancel)
    rewriteCancel();
  else if (Starts == Construct::BlockAttribute)
    rewriteBlockAttribute();
  else if (Starts == Construct::TypeAttribute)
    rewriteTypeAttribute();
  else
    rewriteKeyword();
  // -Wmisleading-indentation looks at this.
  if (StartsLine && Start < Out.size())
    Out[Start].setFlag(Token::StartOfLine);
}

/// Rewrites from an opening bracket to its partner, if one comes next.
void Rewriter::rewriteGroup(tok::TokenKind Open, tok::TokenKind Close) {
  if (!copyIf(Open))
    return;
  for (unsigned Unclosed = 1; Unclosed && peek().isNot(tok::eof);) {
    if (peek().is(Open))
      ++Unclosed;
    else if (peek().is(Close))
      --Unclosed;
    rewriteNext();
  }
}

/// Takes `[[outer]]` or `__attribute__((outer))`.
bool Rewriter::takeOuterMarker() {
  const SourceLocation Loc = peek().getLocation();
  const bool IsGnu = skip(tok::kw___attribute);
  if (!IsGnu && peek().isNot(tok::l_square))
    return false;
  const tok::TokenKind Open = IsGnu ? tok::l_paren : tok::l_square;
  const tok::TokenKind Close = IsGnu ? tok::r_paren : tok::r_square;

  unsigned Unclosed = 0;
  while (skip(Open))
    ++Unclosed;
  const bool IsOuter =
      Unclosed == 2 && (skipWord("outer") || skipWord("__outer__"));
  while (Unclosed && skip(Close))
    --Unclosed;
  if (IsOuter && !Unclosed)
    return true;

  error(Loc, "expected '[[outer]]' or '__attribute__((outer))', which take no "
             "arguments");
  while (Unclosed && !peek().isOneOf(tok::l_brace, tok::semi, tok::eof)) {
    const Token Skipped = take();
    if (Skipped.is(Open))
      ++Unclosed;
    else if (Skipped.is(Close))
      --Unclosed;
  }
  return false;
}

void Rewriter::rewriteKeyword() {
  const bool IsRelaxed = peek().Starts == Construct::Relaxed;
  const Token Keyword = take();
  Block B{Keyword.getLocation(), IsRelaxed ? abi::BlockRelaxed : 0U, {}};
  if (takeOuterMarker()) {
    if (IsRelaxed || peek().is(tok::l_paren))
      error(B.Loc, "%select{a transaction expression|a relaxed transaction}0 "
                   "cannot be 'outer'")
          << IsRelaxed;
    else
      B.Flags |= abi::BlockOuter | abi::BlockMayCancel;
  }

  if (peek().is(tok::l_brace))
    rewriteStatement(B);
  else if (peek().is(tok::l_paren))
    rewriteExpression(B);
  else if (PP.getLangOpts().CPlusPlus &&
           peek().isOneOf(tok::colon, tok::kw_try))
    rewriteFunction(B);
  else
    error(B.Loc, "expected '{' or '(' after %0") << Keyword.getIdentifierInfo();
}

void Rewriter::rewriteCancel() {
  const SourceLocation Loc = take().getLocation();
  const bool IsOuter = takeOuterMarker();
  if (peek().isNot(tok::semi)) {
    error(Loc, "expected ';' after '__transaction_cancel'");
    return;
  }
  if (Innermost && !IsOuter)
    Innermost->Flags |= abi::BlockMayCancel;
  write(Loc, marker::Cancel + (IsOuter ? "(1)" : "(0)"));
}

/// The parser has seen the `[[`, so the list stays, without this attribute.
void Rewriter::rewriteBlockAttribute() {
  const Token Namespace = take();
  if (peek().isNot(tok::coloncolon)) {
    Out.push_back(Namespace);
    return;
  }
  take();
  Block B{Namespace.getLocation(), 0, {}};
  const bool IsRelaxed = skipWord("relaxed");
  if (IsRelaxed) {
    B.Flags = abi::BlockRelaxed;
  } else if (!skipWord("atomic")) {
    error(B.Loc, "expected 'atomic' or 'relaxed' after 'tmdb::'");
    skip(tok::identifier);
    return;
  }
  takeBlockName(B);
  if (AfterBlockAttribute) {
    error(B.Loc, "a block can have only one 'tmdb::' attribute");
    return;
  }

  copyOtherAttributes();
  if (peek().is(tok::l_brace))
    rewriteStatement(B);
  else
    error(B.Loc, "'tmdb::%select{atomic|relaxed}0' must come directly before a "
                 "block in braces")
        << IsRelaxed;
}

/// Copies the rest of the open attribute list, and the lists that follow it.
void Rewriter::copyOtherAttributes() {
  const llvm::SaveAndRestore InList(AfterBlockAttribute, true);
  while (!peek().isOneOf(tok::r_square, tok::l_brace, tok::semi, tok::eof)) {
    if (peek().is(tok::l_paren))
      rewriteGroup(tok::l_paren, tok::r_paren);
    else
      rewriteNext();
  }
  copyIf(tok::r_square);
  copyIf(tok::r_square);
  while (peek().is(tok::l_square))
    rewriteGroup(tok::l_square, tok::r_square);
}

/// A plugin cannot define an attribute of types, so this borrows Clang's.
void Rewriter::rewriteTypeAttribute() {
  const size_t Start = Out.size();
  Out.push_back(take());
  if (copyIf(tok::coloncolon) && !copyIf(tok::identifier))
    return;
  const Token Name = Out.back();
  const TransactionAttribute *Attribute =
      findAttributeNamed(Name.getIdentifierInfo()->getName());
  const size_t End = Out.size();
  if (!Attribute || !copyIf(tok::r_square) || !copyIf(tok::r_square))
    return;

  const bool EndsDeclarator =
      peek().isOneOf(tok::semi, tok::comma, tok::equal, tok::colon, tok::arrow,
                     tok::r_paren, tok::l_brace, tok::greater, tok::kw_try) ||
      isWord("override") || isWord("final");
  if (!EndsDeclarator)
    return;
  Out.erase(Out.begin() + Start, Out.begin() + End);
  insertAt(Start, [&] {
    write(Name.getLocation(),
          "_Clang::annotate_type(\"" + Attribute->Name + "\")");
  });
}

void Rewriter::takeBlockName(Block &B) {
  if (!skip(tok::l_paren))
    return;
  while (peek().is(tok::string_literal))
    B.Name.push_back(take());
  if (!B.Name.empty() && skip(tok::r_paren))
    return;
  error(peek().getLocation(),
        "the name of a transaction must be an ordinary string literal");
  while (!skip(tok::r_paren) && !peek().isOneOf(tok::r_square, tok::eof))
    take();
}

void Rewriter::writeArguments(const Block &B) {
  write(B.Loc, Twine(B.Flags) + ",");
  if (B.Name.empty())
    write(B.Loc, PP.getLangOpts().CPlusPlus ? "__nullptr" : "0");
  Out.append(B.Name);
}

void Rewriter::writeGuard(const Block &B) {
  // Named by depth, so that it shadows no other.
  const std::string Guard = "__tmdb_guard" + std::to_string(Depth);
  write(B.Loc, "char " + Guard + " __attribute__((nodebug, cleanup(" +
                   marker::End + "))) = " + marker::Begin + "(&" + Guard + ",");
  writeArguments(B);
  write(B.Loc, ");");
}

/// The result is one compound statement, so it also serves as a function body.
void Rewriter::rewriteStatement(Block &B) {
  const llvm::SaveAndRestore InBlock(Innermost, &B);
  const llvm::SaveAndRestore InFunction(Scope, ExpressionScope::Function);
  const size_t Start = Out.size();
  rewriteGroup(tok::l_brace, tok::r_brace);

  const bool MayCancel = B.Flags & abi::BlockMayCancel;
  writeClosing(MayCancel ? "}}" : "}");
  insertAt(Start, [&] {
    if (MayCancel)
      write(B.Loc, "{ if (" + marker::Completes + "())");
    write(B.Loc, "{");
    writeGuard(B);
  });
}

void Rewriter::rewriteExpression(Block &B) {
  const bool IsLambda = Scope != ExpressionScope::Function;
  if (IsLambda && !PP.getLangOpts().CPlusPlus11) {
    error(B.Loc, "a transaction expression must be inside a function");
    return;
  }
  if (IsLambda)
    write(B.Loc, Scope == ExpressionScope::Member ? "([&] {" : "([] {");
  else
    write(B.Loc, "(__extension__ ({");
  // Written first, so it never says that the block may cancel: an expression
  // would be left without a value.
  writeGuard(B);
  if (IsLambda)
    write(B.Loc, "return");

  const llvm::SaveAndRestore InBlock(Innermost, &B);
  const llvm::SaveAndRestore InFunction(Scope, ExpressionScope::Function);
  rewriteGroup(tok::l_paren, tok::r_paren);
  writeClosing(IsLambda ? "; }())" : "; }))");
}

/// Stops at the brace that opens the body.
void Rewriter::rewriteMemberInitializers() {
  bool AfterInitializer = false;
  while (!peek().isOneOf(tok::semi, tok::r_brace, tok::eof)) {
    if (peek().is(tok::l_brace)) {
      if (AfterInitializer)
        return;
      rewriteGroup(tok::l_brace, tok::r_brace);
      AfterInitializer = true;
    } else if (peek().is(tok::l_paren)) {
      AfterInitializer = Out.back().isNot(tok::kw_decltype);
      rewriteGroup(tok::l_paren, tok::r_paren);
    } else if (!copyIf(tok::ellipsis)) {
      rewriteNext();
      AfterInitializer = false;
    }
  }
}

/// No scope of the language covers member initializers or the handlers of a
/// function-try-block, so the passes are told to take the whole function.
void Rewriter::rewriteFunction(Block &B) {
  const llvm::SaveAndRestore InBlock(Innermost, &B);
  const llvm::SaveAndRestore InFunction(Scope, ExpressionScope::Function);
  const bool HasHandlers = copyIf(tok::kw_try);
  if (copyIf(tok::colon))
    rewriteMemberInitializers();
  if (peek().isNot(tok::l_brace)) {
    error(B.Loc, "expected a function body after this transaction");
    return;
  }

  const size_t FirstStatement = Out.size() + 1;
  rewriteGroup(tok::l_brace, tok::r_brace);
  while (HasHandlers && copyIf(tok::kw_catch)) {
    rewriteGroup(tok::l_paren, tok::r_paren);
    rewriteGroup(tok::l_brace, tok::r_brace);
  }
  insertAt(FirstStatement, [&] {
    write(B.Loc, marker::WholeFunction + "(");
    writeArguments(B);
    write(B.Loc, ");");
  });
}

TokenList tmdb::rewriteConstruct(Preprocessor &PP, const SourceToken &First,
                                 llvm::function_ref<SourceToken()> Lex,
                                 ExpressionScope Scope) {
  return Rewriter(PP, First, Lex, Scope).run();
}
