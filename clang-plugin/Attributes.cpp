// Teaches Sema the attributes. A plugin cannot add an Attr class, so they are
// stored in Clang's existing classes, which templates and precompiled headers
// preserve.
#include "clang-plugin/Attributes.h"

#include "clang-plugin/AttributeLookup.h"
#include "clang-plugin/MarkerDecls.h"
#include "clang-plugin/Report.h"
#include "clang-plugin/Wrappers.h"
#include "passes/Markers.h"
#include "clang/AST/Attr.h"
#include "clang/Basic/DiagnosticSema.h"
#include "clang/Sema/Lookup.h"
#include "clang/Sema/ParsedAttr.h"
#include "clang/Sema/Sema.h"
#include "llvm/Support/StringSaver.h"

using namespace clang;
using namespace tmdb;

static constexpr TransactionAttribute Attributes[] = {
    {"transaction_safe", Safety::Safe, marker::Safe, marker::SafeCallee},
    {"transaction_pure", Safety::Pure, marker::Pure, marker::PureCallee},
    {"transaction_unsafe", Safety::Unsafe, marker::Unsafe,
     marker::UnsafeCallee},
    {"transaction_may_cancel_outer", Safety::MayCancelOuter,
     marker::MayCancelOuter, marker::SafeCallee},
    {"transaction_callable", Safety::Callable, marker::Callable,
     marker::UnsafeCallee},
    {"optimize_for_synchronized", Safety::Callable, marker::Callable,
     marker::UnsafeCallee},
};

const TransactionAttribute tmdb::SafeDynamic = {
    "transaction_safe_dynamic", Safety::Safe, marker::Safe, marker::SafeCallee};

StringRef tmdb::plainAttributeName(StringRef Spelled) {
  StringRef Name = Spelled;
  return Name.consume_front("__") && Name.consume_back("__") ? Name : Spelled;
}

const TransactionAttribute *tmdb::findAttributeNamed(StringRef Spelled) {
  const StringRef Name = plainAttributeName(Spelled);
  for (const TransactionAttribute &Attribute : Attributes)
    if (Attribute.Name == Name)
      return &Attribute;
  return nullptr;
}

/// Functions carry an AnnotateAttr, which reaches the IR. On a variable or a
/// field that would cost an intrinsic at each use, so all other declarations
/// carry a SwiftAttrAttr: a string that code generation ignores.
static bool hasAnnotation(const Decl &D, StringRef Annotation) {
  return llvm::any_of(D.attrs(), [&](const Attr *A) {
    if (const auto *OnFunction = dyn_cast<AnnotateAttr>(A))
      return OnFunction->getAnnotation() == Annotation;
    const auto *OnOther = dyn_cast<SwiftAttrAttr>(A);
    return OnOther && OnOther->getAttribute() == Annotation;
  });
}

const TransactionAttribute *tmdb::getAttribute(const Decl &D) {
  if (!D.hasAttrs())
    return nullptr;
  for (const TransactionAttribute &Attribute : Attributes)
    if (hasAnnotation(D, Attribute.Annotation))
      return &Attribute;
  return nullptr;
}

const TransactionAttribute *tmdb::getAttribute(const Attr *OfType) {
  const auto *OnType = dyn_cast_if_present<AnnotateTypeAttr>(OfType);
  if (!OnType)
    return nullptr;
  const StringRef Name = OnType->getAnnotation();
  return Name == SafeDynamic.Name ? &SafeDynamic : findAttributeNamed(Name);
}

bool tmdb::annotate(Decl &D, StringRef Annotation) {
  for (const AnnotateAttr *Present : D.specific_attrs<AnnotateAttr>())
    if (Present->getAnnotation() == Annotation)
      return false;
  D.addAttr(AnnotateAttr::CreateImplicit(D.getASTContext(), Annotation, nullptr,
                                         0, D.getLocation()));
  return true;
}

void tmdb::remember(Decl &D, const TransactionAttribute &Attribute) {
  D.addAttr(SwiftAttrAttr::CreateImplicit(
      D.getASTContext(), Attribute.Annotation, D.getLocation()));
}

static bool conflicts(const Decl &D, const TransactionAttribute &Wanted,
                      const TransactionAttribute *Other) {
  if (!Other || Other->Level == Wanted.Level)
    return false;
  reportError(D.getASTContext().getDiagnostics(), D.getLocation(),
              "'%0' and '%1' attributes are not compatible")
      << Wanted.Name << Other->Name;
  return true;
}

bool tmdb::diagnoseConflict(const Decl &D, const TransactionAttribute &Wanted) {
  // All attributes are tried, since a redeclaration has both its own and those
  // that it inherits.
  return D.hasAttrs() &&
         llvm::any_of(Attributes, [&](const TransactionAttribute &Other) {
           return hasAnnotation(D, Other.Annotation) &&
                  conflicts(D, Wanted, &Other);
         });
}

/// Looks through pointers, references and arrays. A dependent type may yet
/// turn out to be a function type.
static bool mayLeadToFunction(QualType Type) {
  for (;;) {
    if (const ArrayType *Array = Type->getAsArrayTypeUnsafe())
      Type = Array->getElementType();
    else if (const QualType Pointee = Type->getPointeeType(); !Pointee.isNull())
      Type = Pointee;
    else
      return Type->isFunctionType() || Type->isDependentType() ||
             Type->isUndeducedType();
  }
}

/// Prepares for an attribute on a redeclaration of a function that is already
/// defined. Sema discards such an attribute, unless the definition has one of
/// the same class. It is not known yet which overload is being redeclared, so
/// each definition with that name gets an empty SwiftAttrAttr. Returns whether
/// there is any such definition.
static bool prepareDefinitions(Sema &S, FunctionDecl &Function) {
  if (isa<CXXMethodDecl>(Function) || !Function.getDeclName())
    return false;
  LookupResult Found(S, Function.getNameInfo(), Sema::LookupOrdinaryName);
  Found.suppressDiagnostics();
  if (S.getLangOpts().CPlusPlus && !Function.isLocalExternDecl())
    S.LookupQualifiedName(Found, Function.getDeclContext()->getRedeclContext());
  else
    S.LookupName(Found, S.getCurScope());
  bool IsAnyDefined = false;
  for (NamedDecl *Candidate : Found) {
    auto *Earlier = dyn_cast<FunctionDecl>(Candidate);
    FunctionDecl *Definition = Earlier ? Earlier->getDefinition() : nullptr;
    if (Definition && !Definition->hasAttr<SwiftAttrAttr>())
      Definition->addAttr(SwiftAttrAttr::CreateImplicit(S.Context, ""));
    IsAnyDefined |= Definition != nullptr;
  }
  return IsAnyDefined;
}

namespace {

class TransactionAttributeInfo : public ParsedAttrInfo {
public:
  TransactionAttributeInfo() {
    for (const TransactionAttribute &Attribute : Attributes) {
      const char *Bare = Attribute.Name.data();
      const char *Scoped = Names.save("gnu::" + Attribute.Name).data();
      AllSpellings.append({{ParsedAttr::AS_GNU, Bare},
                           {ParsedAttr::AS_CXX11, Bare},
                           {ParsedAttr::AS_CXX11, Scoped},
                           {ParsedAttr::AS_C23, Bare},
                           {ParsedAttr::AS_C23, Scoped}});
    }
    Spellings = AllSpellings;
  }

  AttrHandling handleDeclAttribute(Sema &S, Decl *D,
                                   const ParsedAttr &Parsed) const override {
    const TransactionAttribute &Attribute =
        *findAttributeNamed(Parsed.getAttrName()->getName());
    const bool SuitsClass =
        S.getLangOpts().CPlusPlus && (Attribute.Level == Safety::Safe ||
                                      Attribute.Level == Safety::Callable);
    const QualType Type = declaredType(*D);
    if (Type.isNull() ? !(SuitsClass && isa<CXXRecordDecl>(D))
                      : !mayLeadToFunction(Type)) {
      S.Diag(Parsed.getLoc(), diag::warn_attribute_wrong_decl_type_str)
          << Parsed << Parsed.isRegularKeywordAttribute()
          << (SuitsClass ? "functions, function pointers and classes"
                         : "functions and function pointers");
      return AttributeNotApplied;
    }
    if (diagnoseConflict(*D, Attribute) ||
        conflicts(*D, Attribute, attributeInType(*D)))
      return AttributeNotApplied;
    if (getAttribute(*D)) {
      S.Diag(Parsed.getLoc(), diag::warn_duplicate_attribute_exact) << Parsed;
      return AttributeNotApplied;
    }

    declareMarkers(S);
    auto *Function = dyn_cast<FunctionDecl>(D);
    if (Function && !prepareDefinitions(S, *Function))
      annotate(*Function, Attribute.Annotation);
    else
      remember(*D, Attribute);
    return AttributeApplied;
  }

private:
  llvm::BumpPtrAllocator Storage;
  llvm::StringSaver Names{Storage};
  SmallVector<Spelling> AllSpellings;
};

/// `[[tmdb::atomic]]` and `[[tmdb::relaxed]]`. The token filter removes them
/// wherever they start a block. Sema knows them too, so that one in any other
/// place is an error and is not ignored.
class BlockAttributeInfo : public ParsedAttrInfo {
public:
  BlockAttributeInfo() {
    // __has_cpp_attribute compares a plugin's names without their scope.
    static constexpr Spelling AllSpellings[] = {
        {ParsedAttr::AS_CXX11, "atomic"},
        {ParsedAttr::AS_CXX11, "relaxed"},
        {ParsedAttr::AS_C23, "atomic"},
        {ParsedAttr::AS_C23, "relaxed"},
        {ParsedAttr::AS_CXX11, "tmdb::atomic"},
        {ParsedAttr::AS_CXX11, "tmdb::relaxed"},
        {ParsedAttr::AS_C23, "tmdb::atomic"},
        {ParsedAttr::AS_C23, "tmdb::relaxed"}};
    Spellings = AllSpellings;
    OptArgs = 1;
    IsStmt = 1;
  }

  bool diagAppertainsToDecl(Sema &S, const ParsedAttr &Parsed,
                            const Decl *) const override {
    return reject(S, Parsed);
  }

  bool diagAppertainsToStmt(Sema &S, const ParsedAttr &Parsed,
                            const Stmt *) const override {
    return reject(S, Parsed);
  }

private:
  static bool reject(Sema &S, const ParsedAttr &Parsed) {
    if (!Parsed.hasScope()) {
      S.Diag(Parsed.getLoc(), diag::warn_unknown_attribute_ignored) << Parsed;
      return false;
    }
    reportError(S.Diags, Parsed.getLoc(),
                "write this attribute as '[[tmdb::%0]]', directly before a "
                "block in braces")
        << Parsed.getAttrName()->getName();
    return false;
  }
};

} // namespace

void tmdb::registerAttributes() {
  static const ParsedAttrInfoRegistry::Add<TransactionAttributeInfo> Functions(
      "tmdb-functions", "transaction_* attributes");
  static const ParsedAttrInfoRegistry::Add<BlockAttributeInfo> Blocks(
      "tmdb-blocks", "tmdb::atomic and tmdb::relaxed");
  registerWrapAttribute();
}
