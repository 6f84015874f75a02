// Sema lags behind the tokens, by a whole function body within a class, so this
// follows just enough of the grammar by itself.
#include "clang-plugin/TokenContext.h"

#include "clang-plugin/Attributes.h"
#include "clang/Lex/Preprocessor.h"
#include "clang/Sema/Sema.h"

using namespace clang;
using namespace tmdb;

static bool isOneOf(tok::TokenKind Kind,
                    std::initializer_list<tok::TokenKind> Kinds) {
  return llvm::is_contained(Kinds, Kind);
}

static bool startsHead(tok::TokenKind Kind) {
  return isOneOf(Kind, {tok::kw_struct, tok::kw_class, tok::kw_union,
                        tok::kw_enum, tok::kw_namespace});
}

TokenContext::TokenContext(Sema &S) : S(S) {
  const auto Add = [&](StringRef Word, Construct Starts) {
    Words[S.getPreprocessor().getIdentifierInfo(Word)] = Starts;
  };
  Add("__transaction_atomic", Construct::Atomic);
  Add("__transaction_relaxed", Construct::Relaxed);
  Add("__transaction_cancel", Construct::Cancel);
  Add("atomic", Construct::AtomicDo);
  if (!S.getLangOpts().CPlusPlus)
    return;
  Add("synchronized", Construct::Synchronized);
  Add("atomic_commit", Construct::AtomicCommit);
  Add("atomic_noexcept", Construct::AtomicNoexcept);
  Add("atomic_cancel", Construct::AtomicCancel);
  Add("transaction_safe", Construct::Qualifier);
  Add("transaction_safe_dynamic", Construct::Qualifier);
}

SourceToken TokenContext::observe(const Token &Tok) {
  SourceToken Observed{Tok};
  if (Tok.is(tok::identifier))
    Observed.Starts = classify(Tok);
  else if (Tok.is(tok::kw___attribute) && Alias == Parens.size())
    Observed.Starts = Construct::AliasAttribute;
  if (Observed.Starts != Construct::None) {
    Observed.StartsStatement =
        isOneOf(Previous, {tok::semi, tok::l_brace, tok::kw_else, tok::kw_do});
    Observed.FollowsParameters = Closed.Holds == Parameters::Yes;
  }
  // What follows a qualifier still follows the parameters.
  if (Observed.Starts != Construct::Qualifier)
    advance(Tok.getKind());
  return Observed;
}

bool TokenContext::isOrdinaryName(const IdentifierInfo &Word) const {
  // The second covers what a precompiled header declares.
  return OrdinaryNames.contains(&Word) || Word.getFETokenInfo();
}

Construct TokenContext::classify(const Token &Name) {
  const IdentifierInfo &Word = *Name.getIdentifierInfo();
  const Construct Candidate = Words.lookup(&Word);
  if (llvm::is_contained(
          {Construct::Atomic, Construct::Relaxed, Construct::Cancel},
          Candidate))
    return Candidate;
  if (InAttributeList)
    return classifyInAttribute(Word);
  if (Candidate == Construct::None)
    return Candidate;

  Construct Starts = Construct::None;
  if (Candidate == Construct::Qualifier)
    Starts = classifyQualifier(Name);
  else if (mayStartBlock())
    Starts = Candidate;
  const bool MayBeAttribute =
      Previous == tok::l_paren && BeforePrevious == tok::l_paren;
  if (Starts == Construct::None && !MayBeAttribute)
    noteOrdinaryName(Word);
  return Starts;
}

Construct TokenContext::classifyInAttribute(const IdentifierInfo &Name) const {
  // The braces after a head hold no statements.
  if (!isOneOf(Previous, {tok::l_square, tok::comma}) ||
      startsHead(BeforeSquares))
    return Construct::None;
  if (Name.isStr("tmdb"))
    return Construct::BlockAttribute;
  if (isOneOf(BeforeSquares,
              {tok::r_paren, tok::kw_const, tok::kw_volatile, tok::kw_mutable,
               tok::kw_noexcept, tok::amp, tok::ampamp}) &&
      (Name.isStr("gnu") || Name.isStr("__gnu__") ||
       findAttributeNamed(Name.getName())))
    return Construct::TypeAttribute;
  return Construct::None;
}

Construct TokenContext::classifyQualifier(const Token &Name) const {
  // A member's body may name a member that is declared later.
  const bool MayBeName =
      UnparsedBraces || isOrdinaryName(*Name.getIdentifierInfo());
  if (Closed.Holds == Parameters::No ||
      (Closed.Holds == Parameters::Maybe && MayBeName))
    return Construct::None;
  return S.CurContext->getEnclosingNamespaceContext()->isStdNamespace() &&
                 S.SourceMgr.isInSystemHeader(Name.getLocation())
             ? Construct::LibraryQualifier
             : Construct::Qualifier;
}

bool TokenContext::mayStartBlock() const {
  return !Head &&
         (Closed.Holds == Parameters::Yes || tok::isAnnotation(Previous) ||
          isOneOf(Previous,
                  {tok::semi, tok::l_brace, tok::r_brace, tok::r_paren,
                   tok::r_square, tok::colon, tok::kw_else, tok::kw_do}));
}

TokenContext::OpenParen TokenContext::classifyParen() const {
  if (InOperatorName ||
      isOneOf(Previous, {tok::identifier, tok::r_square, tok::kw_void,
                         tok::kw_bool, tok::kw_char, tok::kw_short, tok::kw_int,
                         tok::kw_long, tok::kw_signed, tok::kw_unsigned,
                         tok::kw_float, tok::kw_double, tok::kw_auto}))
    return {Parameters::Yes, true};
  if (Previous == tok::r_paren)
    return {Closed.MayGroupDeclarator ? Parameters::Yes : Parameters::Maybe,
            true};
  if (isOneOf(Previous,
              {tok::greater, tok::greatergreater, tok::star, tok::amp,
               tok::ampamp, tok::kw_const, tok::kw_wchar_t, tok::kw_char8_t,
               tok::kw_char16_t, tok::kw_char32_t, tok::kw___int128}))
    return {Parameters::Maybe, true};
  return {Parameters::No, false};
}

void TokenContext::advance(tok::TokenKind Kind) {
  if (Previous == tok::l_paren && Kind != tok::star && Kind != tok::amp)
    Parens.back().MayGroupDeclarator = false;

  OpenParen NowClosed = {Parameters::No, false};
  switch (Kind) {
  case tok::l_paren:
    // `template <class T> void f(` and `struct S f(` began no head.
    if (Head == Parens.size() &&
        (Previous == tok::identifier || InOperatorName))
      Head.reset();
    Parens.push_back(classifyParen());
    InOperatorName = Previous == tok::kw_operator;
    break;
  case tok::r_paren:
    if (Head == Parens.size())
      Head.reset();
    if (!Parens.empty())
      NowClosed = Parens.pop_back_val();
    break;
  case tok::kw_const:
  case tok::kw_volatile:
  case tok::kw_restrict:
  case tok::kw_mutable:
  case tok::kw_constexpr:
  case tok::kw_noexcept:
    NowClosed.Holds = Closed.Holds;
    break;
  case tok::amp:
  case tok::ampamp:
    NowClosed.Holds = std::min(Closed.Holds, Parameters::Maybe);
    break;
  case tok::kw_operator:
    InOperatorName = true;
    break;
  case tok::equal:
    if (Previous == tok::identifier && BeforePrevious == tok::kw_using)
      Alias = Parens.size();
    break;
  case tok::less:
    // An attribute in a template argument is not the alias's.
    Alias.reset();
    break;
  case tok::l_square:
    if (Previous == tok::l_square)
      InAttributeList = true;
    else
      BeforeSquares = Previous;
    break;
  case tok::r_square:
    InAttributeList &= Previous != tok::r_square;
    break;
  case tok::l_brace:
    if (UnparsedBraces || opensUnparsedBody())
      ++UnparsedBraces;
    [[fallthrough]];
  case tok::semi:
    Head.reset();
    Alias.reset();
    InOperatorName = InAttributeList = false;
    break;
  case tok::r_brace:
    if (UnparsedBraces)
      --UnparsedBraces;
    break;
  default:
    if (!Head && startsHead(Kind))
      Head = Parens.size();
    break;
  }
  Closed = NowClosed;
  BeforePrevious = std::exchange(Previous, Kind);
}

/// Sema lags behind in a class and in tentative parsing. A member's body that
/// this misses gets a lambda, which works there too.
bool TokenContext::opensUnparsedBody() const {
  return isOneOf(Previous, {tok::r_paren, tok::r_brace, tok::kw_const,
                            tok::kw_noexcept, tok::kw_mutable, tok::kw_try}) &&
         (S.CurContext->isRecord() || S.getPreprocessor().isBacktrackEnabled());
}

ExpressionScope TokenContext::currentScope() const {
  if (UnparsedBraces || S.CurContext->isFunctionOrMethod())
    return ExpressionScope::Function;
  const bool InStaticInitializer = isa_and_present<VarDecl>(
      S.currentEvaluationContext().ManglingContextDecl);
  const bool InDefaultArgument = S.getCurScope()->isFunctionPrototypeScope();
  return S.CurContext->isRecord() && !InStaticInitializer && !InDefaultArgument
             ? ExpressionScope::Member
             : ExpressionScope::Global;
}
