// A wrapper remembers the function that it replaces in a CleanupAttr. That
// attribute can hold a function, and Clang ignores it on anything but a
// variable.
#include "clang-plugin/Wrappers.h"

#include "clang-plugin/MarkerDecls.h"
#include "clang-plugin/Report.h"
#include "passes/Markers.h"
#include "clang/AST/Attr.h"
#include "clang/Basic/DiagnosticSema.h"
#include "clang/Sema/Lookup.h"
#include "clang/Sema/ParsedAttr.h"
#include "clang/Sema/Sema.h"

#define TMDB_NEEDS_CLANG
#include "passes/LLVMVersions.h"

using namespace clang;
using namespace tmdb;

static const DeclContext *objectOf(const FunctionDecl &Function) {
  const auto *Method = dyn_cast<CXXMethodDecl>(&Function);
  return Method && Method->isInstance() ? Method->getParent() : nullptr;
}

/// Whether the two functions have compatible types. Their exception
/// specifications and `noreturn` may differ.
static bool canReplace(const FunctionDecl &Wrapper,
                       const FunctionDecl &Original) {
  ASTContext &Ctx = Wrapper.getASTContext();
  const auto *New = Wrapper.getType()->getAs<FunctionProtoType>();
  const auto *Old = Original.getType()->getAs<FunctionProtoType>();
  if (!New || !Old)
    return Ctx.typesAreCompatible(Wrapper.getType(), Original.getType());
  const auto Match = [&](QualType A, QualType B) {
    return Ctx.typesAreCompatible(A.getUnqualifiedType(),
                                  B.getUnqualifiedType());
  };
  return objectOf(Wrapper) == objectOf(Original) &&
         New->getCallConv() == Old->getCallConv() &&
         New->isVariadic() == Old->isVariadic() &&
         Match(New->getReturnType(), Old->getReturnType()) &&
         llvm::equal(New->param_types(), Old->param_types(), Match);
}

/// Reports an error if the argument names nothing.
static SmallVector<NamedDecl *> findNamed(Sema &S, const ParsedAttr &Parsed) {
  if (Parsed.isArgIdent(0)) {
    const DeclarationNameInfo Name = spelledName(*Parsed.getArgAsIdent(0));
    LookupResult Found(S, Name, Sema::LookupOrdinaryName);
    if (!S.LookupName(Found, S.getCurScope()))
      S.Diag(Name.getLoc(), diag::err_undeclared_var_use) << Name.getName();
    return {Found.begin(), Found.end()};
  }
  Expr *Argument = Parsed.getArgAsExpr(0);
  if (auto *Name = dyn_cast<DeclRefExpr>(Argument))
    return {Name->getDecl()};
  if (auto *Set = dyn_cast<OverloadExpr>(Argument); Set && Set->getNumDecls())
    return {Set->decls_begin(), Set->decls_end()};
  if (!Argument->containsErrors())
    reportError(S.Diags, Argument->getExprLoc(),
                "the argument of 'transaction_wrap' must be the name of a "
                "function");
  return {};
}

static FunctionDecl *findOriginal(Sema &S, const FunctionDecl &Wrapper,
                                  const ParsedAttr &Parsed) {
  const SmallVector<NamedDecl *> Named = findNamed(S, Parsed);
  if (Named.empty())
    return nullptr;
  for (NamedDecl *Candidate : Named)
    if (auto *Function = dyn_cast<FunctionDecl>(Candidate->getUnderlyingDecl());
        Function && canReplace(Wrapper, *Function))
      return Function;

  if (Named.front()->getUnderlyingDecl()->getAsFunction())
    reportError(S.Diags, Parsed.getLoc(),
                "%0 cannot wrap %1, whose type is not compatible")
        << &Wrapper << Named.front();
  else
    reportError(S.Diags, Parsed.getLoc(),
                "cannot wrap %0, which is not a function")
        << Named.front();
  for (const NamedDecl *Candidate : Named)
    S.Diag(Candidate->getLocation(), diag::note_declared_at);
  return nullptr;
}

namespace {

class WrapAttributeInfo : public ParsedAttrInfo {
public:
  WrapAttributeInfo() {
    static constexpr Spelling AllSpellings[] = {
        {ParsedAttr::AS_GNU, "transaction_wrap"},
        {ParsedAttr::AS_CXX11, "transaction_wrap"},
        {ParsedAttr::AS_CXX11, "gnu::transaction_wrap"},
        {ParsedAttr::AS_C23, "transaction_wrap"},
        {ParsedAttr::AS_C23, "gnu::transaction_wrap"}};
    Spellings = AllSpellings;
    NumArgs = 1;
  }

  AttrHandling handleDeclAttribute(Sema &S, Decl *D,
                                   const ParsedAttr &Parsed) const override {
    auto *Wrapper = dyn_cast<FunctionDecl>(D);
    if (!Wrapper) {
      S.Diag(Parsed.getLoc(), diag::warn_attribute_wrong_decl_type_str)
          << Parsed << Parsed.isRegularKeywordAttribute() << "functions";
      return AttributeNotApplied;
    }
    if (Wrapper->isTemplated() ||
        isa<CXXConstructorDecl, CXXDestructorDecl>(Wrapper)) {
      reportError(S.Diags, Parsed.getLoc(),
                  "a template, constructor or destructor cannot be a wrapper");
      return AttributeNotApplied;
    }
    FunctionDecl *Original = findOriginal(S, *Wrapper, Parsed);
    if (!Original)
      return AttributeNotApplied;

    declareMarkers(S);
    Wrapper->addAttr(
        CleanupAttr::CreateImplicit(S.Context, Original, Parsed.getRange()));
    // Nothing calls a static or inline wrapper until the passes run.
    Wrapper->addAttr(UsedAttr::CreateImplicit(S.Context, Parsed.getRange()));
    Wrapper->markUsed(S.Context);
    return AttributeApplied;
  }
};

} // namespace

void tmdb::registerWrapAttribute() {
  static const ParsedAttrInfoRegistry::Add<WrapAttributeInfo> Wrap(
      "tmdb-wrap", "transaction_wrap");
}

static const Decl *findWrapper(const FunctionDecl &Original) {
  for (const AnnotateAttr *A : Original.specific_attrs<AnnotateAttr>())
    if (A->getAnnotation() == marker::WrappedBy && A->args_size() == 1)
      return (*A->args_begin())->IgnoreImplicit()->getReferencedDeclOfCallee();
  return nullptr;
}

/// Code generation takes only evaluated arguments in an annotation.
static Expr *buildConstantAddress(FunctionDecl &Function) {
  return ConstantExpr::Create(
      Function.getASTContext(), buildAddress(Function, Function.getLocation()),
      APValue(&Function, CharUnits::Zero(), APValue::NoLValuePath()));
}

FunctionDecl *tmdb::annotateWrapped(FunctionDecl &Wrapper) {
  const auto *Wraps = Wrapper.getAttr<CleanupAttr>();
  if (!Wraps || Wraps->isInherited())
    return nullptr;
  ASTContext &Ctx = Wrapper.getASTContext();
  FunctionDecl *Original = Wraps->getFunctionDecl()->getMostRecentDecl();
  if (const Decl *Known = findWrapper(*Original)) {
    if (!declaresSameEntity(Known, &Wrapper)) {
      reportError(Ctx.getDiagnostics(), Wraps->getLocation(),
                  "%0 is already wrapped by %1")
          << Original << cast<NamedDecl>(Known);
      Wrapper.dropAttr<CleanupAttr>();
    }
    return nullptr;
  }
  Expr *Address = buildConstantAddress(Wrapper);
  for (FunctionDecl *Redeclaration : Original->redecls()) {
    Redeclaration->addAttr(AnnotateAttr::CreateImplicit(
        Ctx, marker::WrappedBy, &Address, 1, Wraps->getRange()));
    // Clang would expand a call of memcpy or abs, and leave none to replace.
    Redeclaration->dropAttr<BuiltinAttr>();
  }
  return Original;
}
