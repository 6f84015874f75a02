// Teaches Sema the attributes. A plugin cannot add an Attr class, so they are
// kept in existing ones, which templates and precompiled headers preserve.
#include "clang-plugin/Attributes.h"

#include "clang-plugin/MarkerDecls.h"
#include "clang-plugin/Report.h"
#include "passes/Markers.h"
#include "clang/AST/Attr.h"
#include "clang/Basic/DiagnosticSema.h"
#include "clang/Sema/ParsedAttr.h"
#include "clang/Sema/Sema.h"
#include "llvm/Support/StringSaver.h"

using namespace clang;
using namespace tmdb;

static constexpr TransactionAttribute Attributes[] = {
    {"transaction_safe", marker::Safe, marker::SafeCallee},
    {"transaction_pure", marker::Pure, marker::PureCallee},
};

const TransactionAttribute *tmdb::findAttributeNamed(StringRef Name) {
  if (Name.consume_front("__") && !Name.consume_back("__"))
    return nullptr;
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
  for (const TransactionAttribute &Attribute : Attributes)
    if (hasAnnotation(D, Attribute.Annotation))
      return &Attribute;
  return nullptr;
}

const TransactionAttribute *tmdb::getAttribute(const AttributedType &Type) {
  const auto *OnType = dyn_cast_if_present<AnnotateTypeAttr>(Type.getAttr());
  return OnType ? findAttributeNamed(OnType->getAnnotation()) : nullptr;
}

bool tmdb::annotate(FunctionDecl &Function, StringRef Annotation) {
  if (hasAnnotation(Function, Annotation))
    return false;
  Function.addAttr(AnnotateAttr::CreateImplicit(Function.getASTContext(),
                                                Annotation, nullptr, 0,
                                                Function.getLocation()));
  return true;
}

bool tmdb::diagnoseConflict(const Decl &D, const TransactionAttribute &Wanted) {
  for (const TransactionAttribute &Other : Attributes) {
    if (&Other == &Wanted || !hasAnnotation(D, Other.Annotation))
      continue;
    reportError(D.getASTContext().getDiagnostics(), D.getLocation(),
                "'%0' and '%1' attributes are not compatible")
        << Wanted.Name << Other.Name;
    return true;
  }
  return false;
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

static bool declaresFunctionType(const Decl &D) {
  if (const auto *Typedef = dyn_cast<TypedefNameDecl>(&D))
    return mayLeadToFunction(Typedef->getUnderlyingType());
  const auto *Declarator = dyn_cast<DeclaratorDecl>(&D);
  return Declarator && mayLeadToFunction(Declarator->getType());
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
    if (!declaresFunctionType(*D)) {
      S.Diag(Parsed.getLoc(), diag::warn_attribute_wrong_decl_type_str)
          << Parsed << Parsed.isRegularKeywordAttribute()
          << "functions and function pointers";
      return AttributeNotApplied;
    }
    const TransactionAttribute &Attribute =
        *findAttributeNamed(Parsed.getAttrName()->getName());
    if (diagnoseConflict(*D, Attribute))
      return AttributeNotApplied;

    declareMarkers(S);
    if (auto *Function = dyn_cast<FunctionDecl>(D))
      annotate(*Function, Attribute.Annotation);
    else
      D->addAttr(SwiftAttrAttr::CreateImplicit(S.Context, Attribute.Annotation,
                                               Parsed.getRange()));
    return AttributeApplied;
  }

private:
  llvm::BumpPtrAllocator Storage;
  llvm::StringSaver Names{Storage};
  SmallVector<Spelling> AllSpellings;
};

/// The token filter takes these wherever it understands them. Sema knows them
/// so that it never ignores one that is left.
class BlockAttributeInfo : public ParsedAttrInfo {
public:
  BlockAttributeInfo() {
    static constexpr Spelling AllSpellings[] = {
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
}
