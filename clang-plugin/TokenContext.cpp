// Sema cannot say where a token stands, because it lags behind the
// preprocessor: within a class, by whole function bodies. So this follows just
// enough of the grammar by itself.
#include "clang-plugin/TokenContext.h"

#include "clang-plugin/Attributes.h"
#include "clang/Lex/Preprocessor.h"
#include "clang/Sema/Lookup.h"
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
  if (PragmaOperands) {
    --PragmaOperands;
    return Observed;
  }
  if (Tok.is(tok::identifier))
    Observed.Starts = classify(Tok);
  else if (Tok.is(tok::kw___attribute) && Groups.back().InAliasedType)
    Observed.Starts = Construct::AliasAttribute;
  if (Observed.Starts != Construct::None) {
    Observed.Stands = Now.Next;
    Observed.IsUnparsed = UnparsedBraces != 0;
    Observed.OpenBraces = llvm::count_if(
        Groups, [](const Group &Open) { return Open.Kind == Bracket::Braces; });
  }
  // What follows a qualifier still follows the parameters.
  if (Observed.Starts != Construct::Qualifier)
    advance(Tok.getKind());
  return Observed;
}

bool TokenContext::isOrdinaryName(const Token &Word) const {
  if (OrdinaryNames.contains(Word.getIdentifierInfo()))
    return true;
  // Only Sema knows what a precompiled header or a module declares.
  LookupResult Found(S, Word.getIdentifierInfo(), Word.getLocation(),
                     Sema::LookupOrdinaryName);
  Found.suppressDiagnostics();
  return S.LookupName(Found, S.getCurScope());
}

bool TokenContext::isInStandardLibrary(const Token &Tok) const {
  if (!S.SourceMgr.isInSystemHeader(Tok.getLocation()))
    return false;
  // libstdc++ 16 also annotates the global operators new and delete.
  const StringRef File =
      S.SourceMgr.getPresumedLoc(Tok.getLocation()).getFilename();
  return S.CurContext->getEnclosingNamespaceContext()->isStdNamespace() ||
         File.ends_with("/new");
}

Construct TokenContext::classify(const Token &Name) {
  const Construct Candidate = Words.lookup(Name.getIdentifierInfo());
  if (llvm::is_contained(
          {Construct::Atomic, Construct::Relaxed, Construct::Cancel},
          Candidate))
    return Candidate;
  if (Groups.back().Kind == Bracket::AttributeList)
    return classifyInAttribute(*Name.getIdentifierInfo());
  if (Candidate == Construct::None)
    return Candidate;

  // In `requires (A) && B {...}`, the braces are the function's own.
  const bool MayBeKeyword =
      Candidate == Construct::Qualifier
          ? Now.Next >= Position::MaybeAfterParameters
          : Now.Next != Position::Name &&
                !isOneOf(Now.Last, {tok::amp, tok::ampamp});
  if (MayBeKeyword)
    return Candidate;
  noteOrdinaryName(Name);
  return Construct::None;
}

static bool isForeign(const IdentifierInfo *Scope, const IdentifierInfo &Name) {
  const StringRef Plain = plainAttributeName(Name.getName());
  const StringRef Owner = Scope ? plainAttributeName(Scope->getName()) : "gnu";
  if (Plain == "transaction_wrap" || findAttributeNamed(Plain))
    return Owner != "gnu";
  return (Plain == "atomic" || Plain == "relaxed") && Owner != "tmdb" &&
         AttributeCommonInfo::getParsedKind(&Name, Scope,
                                            AttributeCommonInfo::AS_CXX11) ==
             AttributeCommonInfo::UnknownAttribute;
}

Construct TokenContext::classifyInAttribute(const IdentifierInfo &Name) {
  Group &List = Groups.back();
  if (List.Opener != tok::l_square)
    return Construct::None;
  const bool IsScoped = Now.Last == tok::coloncolon ||
                        (List.First == tok::kw_using && List.Scope);
  if (!IsScoped)
    List.Scope = &Name;
  if (isForeign(IsScoped ? List.Scope : nullptr, Name))
    return Construct::ForeignAttribute;

  const tok::TokenKind BeforeList = Groups.end()[-2].Before.Last;
  // After `struct`, `namespace` and the like, the braces that follow an
  // attribute hold no statements, so they cannot be a block.
  if (!isOneOf(Now.Last, {tok::l_square, tok::comma}) || IsScoped ||
      startsHead(BeforeList))
    return Construct::None;
  if (Name.isStr("tmdb"))
    return Construct::BlockAttribute;
  if (isOneOf(BeforeList,
              {tok::r_paren, tok::kw_const, tok::kw_volatile, tok::kw_mutable,
               tok::kw_noexcept, tok::amp, tok::ampamp}) &&
      (Name.isStr("gnu") || Name.isStr("__gnu__") ||
       findAttributeNamed(Name.getName())))
    return Construct::TypeAttribute;
  return Construct::None;
}

/// The position of the token that will follow the parentheses which open next.
Position TokenContext::positionAfterParentheses() const {
  if (Now.BeforeLast == tok::kw_operator)
    return Position::AfterParameters;
  switch (Now.Last) {
  case tok::identifier:
  case tok::r_square:
  case tok::kw_operator:
  case tok::kw_auto:
  case tok::kw_void:
  case tok::kw_bool:
  case tok::kw_char:
  case tok::kw_wchar_t:
  case tok::kw_char8_t:
  case tok::kw_char16_t:
  case tok::kw_char32_t:
  case tok::kw_short:
  case tok::kw_int:
  case tok::kw_long:
  case tok::kw___int128:
  case tok::kw_signed:
  case tok::kw_unsigned:
  case tok::kw_float:
  case tok::kw_double:
    return Position::AfterParameters;
  case tok::r_paren:
    return Now.Next == Position::AfterParameters || Now.EndsGroupedDeclarator
               ? Position::AfterParameters
               : Position::MaybeAfterParameters;
  case tok::greater:
  case tok::greatergreater:
  case tok::star:
  case tok::amp:
  case tok::ampamp:
  case tok::kw_const:
    return Position::MaybeAfterParameters;
  case tok::kw_noexcept:
  case tok::kw_throw:
    return std::max(Now.Next, Position::AfterBrackets);
  case tok::kw_if:
  case tok::kw_constexpr:
  case tok::kw_switch:
  case tok::kw_while:
  case tok::kw_for:
  case tok::kw_catch:
    return Position::Statement;
  default:
    return Position::AfterBrackets;
  }
}

void TokenContext::open(tok::TokenKind Kind) {
  Group &Outer = Groups.back();
  Group Opened{Now};
  Opened.Opener = Kind;
  if (Kind == tok::l_brace) {
    if (UnparsedBraces || opensUnparsedBody())
      ++UnparsedBraces;
    if (Outer.Within == Head::Namespace)
      Outer.Within = Head::None;
    else if (!isOneOf(Now.Last, {tok::string_literal, tok::kw_export}))
      Opened.Kind = Bracket::Braces;
    Opened.After = Outer.Within == Head::Type ? Position::AfterBrackets
                                              : Position::Statement;
  } else if (std::exchange(AfterAttributeKeyword, false) ||
             tok::isAnnotation(Kind) ||
             (Kind == tok::l_square && Now.Last == tok::kw_delete)) {
    Opened.Kind = Bracket::Transparent;
  } else if (Now.Last == Kind &&
             (Kind == tok::l_square || Outer.Kind == Bracket::Transparent)) {
    Outer.Kind = Bracket::Transparent;
    Opened.Kind = Bracket::AttributeList;
  } else {
    Opened.After = Kind == tok::l_paren ? positionAfterParentheses()
                                        : Position::AfterBrackets;
  }
  Groups.push_back(Opened);
  Now = {Kind, Now.Last,
         Kind == tok::l_brace ? Position::Statement : Position::Name};
}

void TokenContext::close(tok::TokenKind Kind) {
  if (Kind == tok::r_brace && UnparsedBraces)
    --UnparsedBraces;
  const Group Closed = Groups.size() > 1 ? Groups.pop_back_val() : Group();
  if (Closed.Kind == Bracket::Transparent) {
    Now = Closed.Before;
    return;
  }
  Now = {Kind, Now.Last, Closed.After};
  if (Closed.After != Position::MaybeAfterParameters)
    return;
  // A cast is never empty, and never starts with `*` or `&`.
  if (Closed.First == tok::r_paren)
    Now.Next = Position::AfterParameters;
  Now.EndsGroupedDeclarator = isOneOf(Closed.First, {tok::star, tok::amp});
}

/// The position of the token that follows one of this kind, which is not a
/// bracket.
Position TokenContext::positionAfter(tok::TokenKind Kind) {
  Group &Current = Groups.back();
  const Position Qualified =
      Now.Next >= Position::MaybeAfterParameters ? Now.Next : Position::Name;
  switch (Kind) {
  case tok::kw_const:
  case tok::kw_volatile:
  case tok::kw_restrict:
  case tok::kw_mutable:
  case tok::kw_constexpr:
  case tok::kw_noexcept:
    return Qualified;
  case tok::kw_throw:
    // In an expression, a name may follow.
    return Now.Next == Position::AfterParameters ? Now.Next : Position::Name;
  case tok::amp:
  case tok::ampamp:
    return std::min(Qualified, Position::MaybeAfterParameters);
  case tok::semi:
    Current.Within = Head::None;
    Current.InAliasedType = false;
    return Position::Statement;
  case tok::kw_else:
  case tok::kw_do:
    return Position::Statement;
  case tok::colon:
    // In the head of a type, the colon comes before its bases. It cannot be a
    // label's, since in a function a type's declaration ends in a semicolon,
    // which resets Within.
    if (Current.Within == Head::Type)
      return Position::Name;
    Current.Within = Head::None;
    return Position::Statement;
  case tok::kw_case:
    Current.Within = Head::Case;
    break;
  case tok::kw_namespace:
    Current.Within = Head::Namespace;
    break;
  case tok::equal:
    Current.InAliasedType |=
        Now.Last == tok::identifier && Now.BeforeLast == tok::kw_using;
    break;
  case tok::less:
    // An attribute in a template argument is not the alias's.
    Current.InAliasedType = false;
    break;
  default:
    if (Current.Within == Head::None && startsHead(Kind))
      Current.Within = Head::Type;
    break;
  }
  return Position::Name;
}

void TokenContext::advance(tok::TokenKind Kind) {
  if (Groups.back().First == tok::unknown)
    Groups.back().First = Kind;
  switch (Kind) {
  case tok::l_paren:
  case tok::l_square:
  case tok::l_brace:
  case tok::annot_pragma_openmp:
  case tok::annot_pragma_openacc:
    return open(Kind);
  case tok::r_paren:
  case tok::r_square:
  case tok::r_brace:
  case tok::annot_pragma_openmp_end:
  case tok::annot_pragma_openacc_end:
    return close(Kind);
  case tok::kw___attribute:
  case tok::kw___declspec:
  case tok::kw_alignas:
  case tok::kw__Alignas:
    AfterAttributeKeyword = true;
    return;
  case tok::annot_pragma_unused:
  case tok::annot_pragma_weak:
    PragmaOperands = 1;
    return;
  case tok::annot_pragma_weakalias:
  case tok::annot_pragma_redefine_extname:
    PragmaOperands = 2;
    return;
  default:
    if (!tok::isAnnotation(Kind))
      Now = {Kind, Now.Last, positionAfter(Kind)};
  }
}

/// Whether the next brace opens a function body that Sema has not entered, as
/// happens in a class and in tentative parsing. If this misses a method's body,
/// a transaction expression there becomes a lambda, which works too.
bool TokenContext::opensUnparsedBody() const {
  return isOneOf(Now.Last, {tok::r_paren, tok::r_brace, tok::kw_const,
                            tok::kw_noexcept, tok::kw_mutable, tok::kw_try}) &&
         (S.CurContext->isRecord() || S.getPreprocessor().isBacktrackEnabled());
}

ExpressionScope TokenContext::scopeOf(const SourceToken &Tok) const {
  if (Tok.IsUnparsed || S.CurContext->isFunctionOrMethod())
    return ExpressionScope::Function;
  const bool InStaticInitializer = isa_and_present<VarDecl>(
      S.currentEvaluationContext().ManglingContextDecl);
  const bool InDefaultArgument = S.getCurScope()->isFunctionPrototypeScope();
  return S.CurContext->isRecord() && !InStaticInitializer && !InDefaultArgument
             ? ExpressionScope::Member
             : ExpressionScope::Global;
}
