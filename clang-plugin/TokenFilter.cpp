// The preprocessor shows its token watcher each fully expanded token, in the
// very object that the parser then reads. Overwriting that object adds keywords
// with no macro, so preprocessed input and precompiled headers need no care.
#include "clang-plugin/TokenFilter.h"

#include "clang-plugin/Attributes.h"
#include "clang-plugin/BlockRewriter.h"
#include "clang-plugin/MarkerDecls.h"
#include "clang/Lex/Preprocessor.h"
#include "clang/Sema/Sema.h"
#include "llvm/Support/SaveAndRestore.h"

using namespace clang;
using namespace tmdb;

namespace {

using TokenWatcher = llvm::unique_function<void(const Token &)>;

// Source-based coverage installs a watcher too, and has it called for the
// tokens of directives and macro arguments as well. Sharing the hook takes two
// members that have no getter; an explicit instantiation may name them.
TokenWatcher &currentWatcher(Preprocessor &PP);
bool isLexingForParser(const Preprocessor &PP);

template <auto Watcher, auto LexLevel> struct PreprocessorAccess {
  friend TokenWatcher &currentWatcher(Preprocessor &PP) { return PP.*Watcher; }
  friend bool isLexingForParser(const Preprocessor &PP) {
    return PP.*LexLevel == 0;
  }
};
template struct PreprocessorAccess<&Preprocessor::OnToken,
                                   &Preprocessor::LexLevel>;

class TokenFilter {
public:
  explicit TokenFilter(Sema &S)
      : S(S), PP(S.getPreprocessor()), Chained(std::move(currentWatcher(PP))),
        Atomic(PP.getIdentifierInfo("__transaction_atomic")),
        Relaxed(PP.getIdentifierInfo("__transaction_relaxed")),
        Cancel(PP.getIdentifierInfo("__transaction_cancel")),
        Namespace(PP.getIdentifierInfo("tmdb")) {}

  void operator()(const Token &Tok) {
    if (Chained)
      Chained(Tok);
    if (IsRewriting || !isLexingForParser(PP))
      return;
    if (const Construct Starts = observe(Tok); Starts != Construct::None)
      rewrite(const_cast<Token &>(Tok), Starts);
  }

private:
  Construct observe(const Token &Tok);
  Construct classify(const IdentifierInfo *Name, tok::TokenKind Before) const;
  bool opensUnparsedBody(tok::TokenKind Before) const;
  ExpressionScope currentScope() const;
  void rewrite(Token &Tok, Construct Starts);

  Sema &S;
  Preprocessor &PP;
  TokenWatcher Chained;
  const IdentifierInfo *Atomic, *Relaxed, *Cancel, *Namespace;
  bool IsRewriting = false;
  tok::TokenKind Previous = tok::unknown;
  bool InAttributeList = false;
  tok::TokenKind BeforeSquares = tok::unknown;
  /// Open braces of a function body that the parser is storing for later.
  unsigned UnparsedBraces = 0;
};

} // namespace

/// Must see each token of the source once.
Construct TokenFilter::observe(const Token &Tok) {
  const tok::TokenKind Before = std::exchange(Previous, Tok.getKind());
  switch (Tok.getKind()) {
  case tok::identifier:
    return classify(Tok.getIdentifierInfo(), Before);
  case tok::l_square:
    if (Before == tok::l_square)
      InAttributeList = true;
    else
      BeforeSquares = Before;
    break;
  case tok::r_square:
    InAttributeList &= Before != tok::r_square;
    break;
  case tok::l_brace:
    if (UnparsedBraces || opensUnparsedBody(Before))
      ++UnparsedBraces;
    break;
  case tok::r_brace:
    if (UnparsedBraces)
      --UnparsedBraces;
    break;
  default:
    break;
  }
  return Construct::None;
}

Construct TokenFilter::classify(const IdentifierInfo *Name,
                                tok::TokenKind Before) const {
  if (Name == Atomic)
    return Construct::Atomic;
  if (Name == Relaxed)
    return Construct::Relaxed;
  if (Name == Cancel)
    return Construct::Cancel;
  if (!InAttributeList || (Before != tok::l_square && Before != tok::comma))
    return Construct::None;
  // These are followed by braces that hold no statements.
  if (llvm::is_contained({tok::kw_struct, tok::kw_class, tok::kw_union,
                          tok::kw_enum, tok::kw_namespace},
                         BeforeSquares))
    return Construct::None;
  if (Name == Namespace)
    return Construct::BlockAttribute;
  if (llvm::is_contained({tok::r_paren, tok::kw_const, tok::kw_noexcept,
                          tok::amp, tok::ampamp},
                         BeforeSquares) &&
      (Name->isStr("gnu") || findAttributeNamed(Name->getName())))
    return Construct::TypeAttribute;
  return Construct::None;
}

/// Sema lags behind in a class and in tentative parsing. A member's body that
/// this misses gets a lambda, which works there too.
bool TokenFilter::opensUnparsedBody(tok::TokenKind Before) const {
  return llvm::is_contained({tok::r_paren, tok::r_brace, tok::kw_const,
                             tok::kw_noexcept, tok::kw_mutable, tok::kw_try},
                            Before) &&
         (S.CurContext->isRecord() || PP.isBacktrackEnabled());
}

ExpressionScope TokenFilter::currentScope() const {
  if (UnparsedBraces || S.CurContext->isFunctionOrMethod())
    return ExpressionScope::Function;
  const bool InStaticInitializer = isa_and_present<VarDecl>(
      S.currentEvaluationContext().ManglingContextDecl);
  const bool InDefaultArgument = S.getCurScope()->isFunctionPrototypeScope();
  return S.CurContext->isRecord() && !InStaticInitializer && !InDefaultArgument
             ? ExpressionScope::Member
             : ExpressionScope::Global;
}

void TokenFilter::rewrite(Token &Tok, Construct Starts) {
  const llvm::SaveAndRestore Rewriting(IsRewriting, true);

  // In tentative parsing the preprocessor records tokens to replay them. It
  // must replay the replacement alone.
  const bool IsRecording =
      PP.isBacktrackEnabled() && PP.IsPreviousCachedToken(Tok);
  const auto Unrecord = [&] {
    if (IsRecording)
      PP.ReplacePreviousCachedToken({});
  };
  const auto Lex = [&] {
    SourceToken Lexed;
    PP.Lex(Lexed);
    Unrecord();
    Lexed.Starts = observe(Lexed);
    return Lexed;
  };
  Unrecord();
  const TokenList Tokens =
      rewriteConstruct(PP, {Tok, Starts}, Lex, currentScope());

  // Other attributes in namespace gnu come this way too, and stay as they are.
  if (Starts != Construct::TypeAttribute ||
      Tokens.front().getIdentifierInfo() != Tok.getIdentifierInfo())
    declareMarkers(S);

  auto Stream = std::make_unique<Token[]>(Tokens.size());
  llvm::copy(Tokens, Stream.get());
  PP.EnterTokenStream(std::move(Stream), Tokens.size(),
                      /*DisableMacroExpansion=*/true, /*IsReinject=*/true);
  PP.Lex(Tok);
}

void tmdb::installTokenFilter(Sema &S) {
  S.getPreprocessor().setTokenWatcher(TokenFilter(S));
}
