// A recursive descent that follows brackets and leaves the rest to the parser.
// BlockChecker judges where each construct stands, once scopes are known.
#include "clang-plugin/BlockRewriter.h"

#include "clang-plugin/AttributeRewriter.h"
#include "clang-plugin/Attributes.h"
#include "clang-plugin/BlockSyntax.h"
#include "clang-plugin/ContextualKeywords.h"
#include "clang-plugin/DiagnosticFilter.h"
#include "clang-plugin/Report.h"
#include "clang-plugin/TokenStream.h"
#include "passes/Markers.h"
#include "tmdb/abi/Metadata.h"
#include "clang/Basic/DiagnosticParse.h"
#include "clang/Lex/Preprocessor.h"
#include "llvm/Support/SaveAndRestore.h"

using namespace clang;
using namespace tmdb;

namespace {

struct Block {
  SourceLocation Loc;
  uint32_t Flags = 0;
  bool IsSynchronized = false;
  /// Whether a cancel can continue after the block.
  bool MayResume = false;
  TokenList Name = {};
  /// The parentheses after `noexcept`.
  TokenList NoexceptCondition = {};
};

class Rewriter {
public:
  Rewriter(TokenStream &In, TokenContext &Context,
           DiagnosticFilter &Diagnostics)
      : In(In), Out(In.Out), PP(In.PP), Context(Context),
        Diagnostics(Diagnostics), Scope(Context.scopeOf(In.peek())) {}

  void run() {
    while (Out.empty()) {
      if (In.copyIf(tok::eof))
        return;
      rewriteNext();
    }
  }

private:
  template <unsigned Size>
  DiagnosticBuilder error(SourceLocation Loc, const char (&Format)[Size]) {
    return reportError(PP.getDiagnostics(), Loc, Format);
  }

  void rewriteNext();
  void rewriteConstruct(Construct Starts);
  bool rewriteGroup(tok::TokenKind Open, tok::TokenKind Close);
  void rewriteContextualWord();
  void rewriteKeyword();
  void takeNoexcept(Block &B);
  void rewriteCancel();
  void rewriteBlockAttribute();
  void copyOtherAttributes();
  void takeBlockName(Block &B);
  void rewriteStatement(Block &B);
  void rewriteExpression(Block &B);
  void rewriteFunction(Block &B);
  void rewriteMemberInitializers();
  void writeName(const Block &B);
  void writeGuard(const Block &B);

  TokenStream &In;
  TokenList &Out;
  Preprocessor &PP;
  TokenContext &Context;
  DiagnosticFilter &Diagnostics;
  ExpressionScope Scope;
  Block *Innermost = nullptr;
  unsigned Depth = 0;
  bool AfterBlockAttribute = false;
};

} // namespace

void Rewriter::rewriteNext() {
  const Construct Starts = In.peek().Starts;
  if (Starts == Construct::None) {
    In.copy();
    return;
  }
  // This rewriter recurses before the parser sees any of the tokens, so it must
  // apply the limit on nesting itself.
  const unsigned Limit = PP.getLangOpts().BracketDepth;
  if (Depth >= Limit) {
    PP.Diag(In.take(), diag::err_bracket_depth_exceeded) << Limit;
    return;
  }
  const llvm::SaveAndRestore Nested(Depth, Depth + 1);
  const size_t Start = Out.size();
  const bool StartsLine = In.peek().isAtStartOfLine();
  rewriteConstruct(Starts);
  // The replacement keeps this flag, which -Wmisleading-indentation looks at.
  if (StartsLine && Start < Out.size())
    Out[Start].setFlag(Token::StartOfLine);
}

void Rewriter::rewriteConstruct(Construct Starts) {
  switch (Starts) {
  case Construct::Atomic:
  case Construct::Relaxed:
    return rewriteKeyword();
  case Construct::Cancel:
    return rewriteCancel();
  case Construct::BlockAttribute:
    return rewriteBlockAttribute();
  case Construct::TypeAttribute:
    return rewriteTypeAttribute(In);
  case Construct::AliasAttribute:
    return rewriteAliasAttribute(In);
  case Construct::ForeignAttribute:
    return rewriteForeignAttribute(In);
  default:
    return rewriteContextualWord();
  }
}

void Rewriter::rewriteContextualWord() {
  if (!isKeyword(In, Context)) {
    Context.noteOrdinaryName(In.peek());
    In.copy();
  } else if (In.peek().Starts != Construct::Qualifier) {
    rewriteKeyword();
  } else if (Context.isInStandardLibrary(In.peek())) {
    // The runtime supplies the clones of these functions.
    In.take();
  } else {
    rewriteQualifier(In);
  }
}

/// Rewrites from an opening bracket to its partner. False if either is missing.
bool Rewriter::rewriteGroup(tok::TokenKind Open, tok::TokenKind Close) {
  if (!In.copyIf(Open))
    return false;
  unsigned Unclosed = 1;
  while (Unclosed && In.peek().isNot(tok::eof)) {
    if (In.peek().is(Open))
      ++Unclosed;
    else if (In.peek().is(Close))
      --Unclosed;
    rewriteNext();
  }
  return !Unclosed;
}

static uint32_t flagsOf(Construct Keyword) {
  switch (Keyword) {
  case Construct::Relaxed:
  case Construct::Synchronized:
    return abi::BlockRelaxed;
  case Construct::AtomicNoexcept:
    return abi::BlockNoexcept;
  case Construct::AtomicCancel:
    return abi::BlockCancelOnThrow | abi::BlockMayCancel;
  default:
    return 0;
  }
}

void Rewriter::rewriteKeyword() {
  const Construct Kind = In.peek().Starts;
  const Token Keyword = In.take();
  Block B{Keyword.getLocation(), flagsOf(Kind),
          Kind == Construct::Synchronized};
  if (Kind == Construct::AtomicDo) {
    In.take();
    if (In.peek().is(tok::l_brace))
      return rewriteStatement(B);
    error(B.Loc, "expected '{' after 'atomic do'");
    return;
  }

  const bool IsOuter = takeOuterMarker(In);
  const bool HasNoexcept = In.peek().is(tok::kw_noexcept);
  takeNoexcept(B);
  const bool IsRelaxed = B.Flags & abi::BlockRelaxed;
  if (IsOuter && (IsRelaxed || In.peek().is(tok::l_paren))) {
    error(B.Loc, "%select{a transaction expression|a relaxed transaction}0 "
                 "cannot be 'outer'")
        << IsRelaxed;
  } else if (IsOuter) {
    B.Flags |= abi::BlockOuter | abi::BlockMayCancel;
    B.MayResume = true;
  }

  if (In.peek().is(tok::l_brace))
    return rewriteStatement(B);
  if (In.peek().is(tok::l_paren))
    return rewriteExpression(B);
  if (!PP.getLangOpts().CPlusPlus ||
      !In.peek().isOneOf(tok::colon, tok::kw_try)) {
    error(B.Loc, "expected '{' or '(' after %0") << Keyword.getIdentifierInfo();
    return;
  }
  if (HasNoexcept)
    error(B.Loc, "a function transaction takes no 'noexcept'; put it on the "
                 "function");
  rewriteFunction(B);
}

void Rewriter::takeNoexcept(Block &B) {
  if (!In.skip(tok::kw_noexcept))
    return;
  // Parentheses after `noexcept` are its condition only if a block or an
  // expression follows them. Otherwise they are the transaction expression
  // itself.
  const size_t Length = In.peek().is(tok::l_paren) ? In.findEndOfGroup() : 0;
  if (!Length ||
      !In.peek(Length).isOneOf(tok::l_brace, tok::l_paren, tok::colon,
                               tok::kw_try) ||
      (In.peek(Length).is(tok::colon) && Scope == ExpressionScope::Function)) {
    B.Flags |= abi::BlockNoexcept;
    return;
  }
  while (B.NoexceptCondition.size() < Length)
    B.NoexceptCondition.push_back(In.take());
}

void Rewriter::rewriteCancel() {
  const SourceLocation Loc = In.take().getLocation();
  const bool IsOuter = takeOuterMarker(In);
  if (In.peek().isNot(tok::semi)) {
    error(Loc, "expected ';' after '__transaction_cancel'");
    if (In.peek().isNot(tok::l_paren))
      return;
    In.skipGroup();
  }
  if (Innermost && !IsOuter) {
    Innermost->Flags |= abi::BlockMayCancel;
    Innermost->MayResume = true;
  }
  In.write(Loc, marker::Cancel + (IsOuter ? "(1)" : "(0)"));
}

/// Rewrites `[[tmdb::atomic]] {...}`. The parser has already seen the `[[`, so
/// the attribute list stays, and only this attribute is removed from it.
void Rewriter::rewriteBlockAttribute() {
  const Token Namespace = In.take();
  if (In.peek().isNot(tok::coloncolon)) {
    Out.push_back(Namespace);
    return;
  }
  In.take();
  Block B{Namespace.getLocation()};
  const bool IsRelaxed = In.skipWord("relaxed");
  if (IsRelaxed) {
    B.Flags = abi::BlockRelaxed;
  } else if (!In.skipWord("atomic")) {
    const StringRef Name = In.peek().is(tok::identifier)
                               ? In.take().getIdentifierInfo()->getName()
                               : "";
    const TransactionAttribute *Meant = findAttributeNamed(
        Name.starts_with("transaction_") ? Name.str()
                                         : "transaction_" + Name.str());
    error(B.Loc, "expected 'atomic' or 'relaxed' after 'tmdb::'%select{|; did "
                 "you mean '[[%1]]'?}0")
        << (Meant != nullptr) << (Meant ? StringRef(Meant->Name) : "");
    return;
  }
  takeBlockName(B);
  if (AfterBlockAttribute) {
    error(B.Loc, "a block can have only one 'tmdb::' attribute");
    return;
  }

  copyOtherAttributes();
  if (In.peek().is(tok::l_brace))
    rewriteStatement(B);
  else
    error(B.Loc, "'tmdb::%select{atomic|relaxed}0' must come directly before a "
                 "block in braces")
        << IsRelaxed;
}

/// Copies the rest of the open attribute list, and the lists that follow it.
void Rewriter::copyOtherAttributes() {
  const llvm::SaveAndRestore InList(AfterBlockAttribute, true);
  while (!In.peek().isOneOf(tok::r_square, tok::l_brace, tok::semi, tok::eof)) {
    if (In.peek().is(tok::l_paren))
      rewriteGroup(tok::l_paren, tok::r_paren);
    else
      rewriteNext();
  }
  In.copyIf(tok::r_square);
  In.copyIf(tok::r_square);
  while (In.peek().is(tok::l_square))
    rewriteGroup(tok::l_square, tok::r_square);
}

void Rewriter::takeBlockName(Block &B) {
  if (!In.skip(tok::l_paren))
    return;
  while (In.peek().is(tok::string_literal))
    B.Name.push_back(In.take());
  if (!B.Name.empty() && In.skip(tok::r_paren))
    return;
  error(In.peek().getLocation(),
        "the name of a transaction must be an ordinary string literal");
  while (!In.skip(tok::r_paren) && !In.peek().isOneOf(tok::r_square, tok::eof))
    In.take();
}

void Rewriter::writeName(const Block &B) {
  if (B.Name.empty())
    In.write(B.Loc, PP.getLangOpts().CPlusPlus ? "__nullptr" : "0");
  Out.append(B.Name);
}

void Rewriter::writeGuard(const Block &B) {
  Diagnostics.noteBlock(B.Loc);
  // The generated names end in the depth of nesting, so that none shadows
  // another.
  const std::string Suffix = std::to_string(Depth);
  std::string Flags = std::to_string(B.Flags);
  if (!B.NoexceptCondition.empty()) {
    // The condition initializes an enumerator. Clang then checks that it is
    // constant, and still lets it depend on a template parameter.
    In.write(B.Loc, "enum { __tmdb_noexcept" + Suffix + "=");
    Out.append(B.NoexceptCondition);
    In.write(B.Loc, "?" + Twine(abi::BlockNoexcept) + ": 0 };");
    Flags += "| static_cast<int>(__tmdb_noexcept" + Suffix + ")";
  }
  const std::string Guard =
      (B.IsSynchronized ? SynchronizedGuard.str() : "__tmdb_guard") + Suffix;
  In.write(B.Loc, "char " + Guard + " __attribute__((nodebug, cleanup(" +
                      marker::End + "))) = " + marker::Begin + "(&" + Guard +
                      "," + Flags + ",");
  writeName(B);
  In.write(B.Loc, ");");
}

/// The result is one compound statement, so it also serves as a function body.
void Rewriter::rewriteStatement(Block &B) {
  const llvm::SaveAndRestore InBlock(Innermost, &B);
  const llvm::SaveAndRestore InFunction(Scope, ExpressionScope::Function);
  const size_t Start = Out.size();
  rewriteGroup(tok::l_brace, tok::r_brace);

  // The added braces are closed even if the file ended early, so that the
  // parser reports only the user's own as missing.
  In.write(Out.back().getLocation(), B.MayResume ? "}}" : "}");
  In.insertAt(Start, [&] {
    if (B.MayResume)
      In.write(B.Loc, "{ if (" + marker::Completes + "())");
    In.write(B.Loc, "{");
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
    In.write(B.Loc, Scope == ExpressionScope::Member ? "([&] {" : "([] {");
  else
    In.write(B.Loc, "(__extension__ ({");
  // The guard is written before the contents are read, so its flags never say
  // that the block may cancel. A cancel would leave the expression without a
  // value, and BlockChecker rejects it.
  writeGuard(B);
  if (IsLambda)
    In.write(B.Loc, "return");

  const llvm::SaveAndRestore InBlock(Innermost, &B);
  const llvm::SaveAndRestore InFunction(Scope, ExpressionScope::Function);
  if (rewriteGroup(tok::l_paren, tok::r_paren))
    In.write(Out.back().getLocation(), IsLambda ? "; }())" : "; }))");
}

/// Stops at the brace that opens the body.
void Rewriter::rewriteMemberInitializers() {
  bool AfterInitializer = false;
  while (!In.peek().isOneOf(tok::semi, tok::r_brace, tok::eof)) {
    if (In.peek().is(tok::l_brace)) {
      if (AfterInitializer)
        return;
      rewriteGroup(tok::l_brace, tok::r_brace);
      AfterInitializer = true;
    } else if (In.peek().is(tok::l_paren)) {
      AfterInitializer = Out.back().isNot(tok::kw_decltype);
      rewriteGroup(tok::l_paren, tok::r_paren);
    } else if (!In.copyIf(tok::ellipsis)) {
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
  const bool HasHandlers = In.copyIf(tok::kw_try);
  if (In.copyIf(tok::colon))
    rewriteMemberInitializers();
  if (In.peek().isNot(tok::l_brace)) {
    error(B.Loc, "expected a function body after this transaction");
    return;
  }

  const size_t FirstStatement = Out.size() + 1;
  rewriteGroup(tok::l_brace, tok::r_brace);
  while (HasHandlers && In.copyIf(tok::kw_catch)) {
    rewriteGroup(tok::l_paren, tok::r_paren);
    rewriteGroup(tok::l_brace, tok::r_brace);
  }
  In.insertAt(FirstStatement, [&] {
    In.write(B.Loc, marker::WholeFunction + "(" + Twine(B.Flags) + ",");
    writeName(B);
    In.write(B.Loc, ");");
  });
}

void tmdb::rewriteConstruct(TokenStream &Tokens, TokenContext &Context,
                            DiagnosticFilter &Diagnostics) {
  Rewriter(Tokens, Context, Diagnostics).run();
}
