// The preprocessor shows its token watcher each fully expanded token, in the
// very object that the parser then reads. When a token starts a construct, the
// watcher reads the rest of it, gives the rewritten tokens back to the
// preprocessor, and overwrites that object with the first of them. The keywords
// thus need no macros, and also work in preprocessed input and precompiled
// headers.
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

// The preprocessor has only one watcher, and source-based coverage installs one
// too. Coverage also has the watcher called for the tokens of directives and
// macro arguments. To call its watcher from ours, and to ignore those tokens,
// we need two private members. C++ lets an explicit instantiation name them.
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
    if (Chained && !isPutBack(Tok))
      Chained(Tok);
    if (IsRewriting || !isLexingForParser(PP))
      return;
    if (const SourceToken First = observe(Tok); First.Starts != Construct::None)
      rewrite(const_cast<Token &>(Tok), First);
  }

private:
  bool isPutBack(const Token &Tok) const {
    return !PutBack.empty() &&
           PutBack.back().getLocation() == Tok.getLocation();
  }

  SourceToken observe(const Token &Tok) {
    if (isPutBack(Tok))
      return PutBack.pop_back_val();
    return Tok.getFlag(Token::IsReinjected) ? SourceToken{Tok}
                                            : Context.observe(Tok);
  }

  void rewrite(Token &Tok, const SourceToken &First);
  void enter(const TokenStream &Source);

  Sema &S;
  Preprocessor &PP;
  DiagnosticFilter &Diagnostics;
  TokenWatcher Chained;
  TokenContext Context;
  /// The tokens that start constructs and were only read ahead, with what was
  /// found out about them. The next one to come is last.
  SmallVector<SourceToken, 0> PutBack;
  bool IsRewriting = false;
};

/// Keeps a program's own macro named `transaction_safe` from being expanded in
/// libstdc++'s headers. They use that qualifier only because tmdb defines the
/// feature macro.
class LibraryQualifierShield : public PPCallbacks {
  void MacroDefined(const Token &Name, const MacroDirective *Macro) override {
    if (Name.getIdentifierInfo()->getName().starts_with("_GLIBCXX_TXN_SAFE"))
      for (const Token &Qualifier : Macro->getMacroInfo()->tokens())
        const_cast<Token &>(Qualifier).setFlag(Token::DisableExpand);
  }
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
    return observe(Lexed);
  };
  Unrecord();
  TokenStream Source(PP, First, Lex);
  rewriteConstruct(Source, Context, Diagnostics);
  if (Source.hasWritten())
    declareMarkers(S);
  enter(Source);
  PP.Lex(Tok);
}

/// Gives the output and the pending tokens back to the preprocessor. They are
/// marked as reinjected, so that the watcher is not shown them again. A pending
/// token that starts a construct gets no mark, so that it is rewritten once the
/// parser has come that far.
void TokenFilter::enter(const TokenStream &Source) {
  const size_t Size = Source.Out.size() + Source.pending().size();
  auto Stream = std::make_unique<Token[]>(Size);
  llvm::copy(Source.pending(), llvm::copy(Source.Out, Stream.get()));
  for (Token &Tok : MutableArrayRef(Stream.get(), Size))
    Tok.setFlag(Token::IsReinjected);
  Token *Entered = Stream.get() + Size;
  for (const SourceToken &Ahead : llvm::reverse(Source.pending())) {
    --Entered;
    if (Ahead.Starts != Construct::None) {
      Entered->clearFlag(Token::IsReinjected);
      PutBack.push_back(Ahead);
    }
  }
  PP.EnterTokenStream(std::move(Stream), Size, /*DisableMacroExpansion=*/true,
                      /*IsReinject=*/false);
}

void tmdb::installTokenFilter(Sema &S, DiagnosticFilter &Diagnostics) {
  Preprocessor &PP = S.getPreprocessor();
  PP.setTokenWatcher(TokenFilter(S, Diagnostics));
  PP.addPPCallbacks(std::make_unique<LibraryQualifierShield>());
}
