// The preprocessor shows its token watcher each fully expanded token, in the
// very object that the parser then reads. Overwriting that object adds keywords
// with no macro, so preprocessed input and precompiled headers need no care.
#include "clang-plugin/TokenFilter.h"

#include "clang-plugin/BlockRewriter.h"
#include "clang-plugin/MarkerDecls.h"
#include "clang-plugin/TokenStream.h"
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
  TokenFilter(Sema &S, DiagnosticFilter &Diagnostics)
      : S(S), PP(S.getPreprocessor()), Diagnostics(Diagnostics),
        Chained(std::move(currentWatcher(PP))), Context(S) {}

  void operator()(const Token &Tok) {
    if (Chained)
      Chained(Tok);
    if (IsRewriting || !isLexingForParser(PP))
      return;
    if (const SourceToken First = Context.observe(Tok);
        First.Starts != Construct::None)
      rewrite(const_cast<Token &>(Tok), First);
  }

private:
  void rewrite(Token &Tok, const SourceToken &First);

  Sema &S;
  Preprocessor &PP;
  DiagnosticFilter &Diagnostics;
  TokenWatcher Chained;
  TokenContext Context;
  bool IsRewriting = false;
};

} // namespace

void TokenFilter::rewrite(Token &Tok, const SourceToken &First) {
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
    Token Lexed;
    PP.Lex(Lexed);
    Unrecord();
    return Context.observe(Lexed);
  };
  Unrecord();
  TokenStream Source(PP, First, Lex);
  rewriteConstruct(Source, Context, Diagnostics);
  if (Source.hasWritten())
    declareMarkers(S);

  const TokenList &Tokens = Source.Out;
  auto Stream = std::make_unique<Token[]>(Tokens.size());
  llvm::copy(Tokens, Stream.get());
  PP.EnterTokenStream(std::move(Stream), Tokens.size(),
                      /*DisableMacroExpansion=*/true, /*IsReinject=*/true);
  PP.Lex(Tok);
}

void tmdb::installTokenFilter(Sema &S, DiagnosticFilter &Diagnostics) {
  S.getPreprocessor().setTokenWatcher(TokenFilter(S, Diagnostics));
}
