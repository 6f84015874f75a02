// A method's own attribute takes precedence, then that of a method which it
// overrides, and then the default of its class.
#include "clang-plugin/ClassAttributes.h"

#include "clang-plugin/AttributeLookup.h"
#include "clang-plugin/Report.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/DeclTemplate.h"
#include "clang/Basic/DiagnosticSema.h"

using namespace clang;
using namespace tmdb;

static const TransactionAttribute *inheritDefault(CXXRecordDecl &Class) {
  if (const TransactionAttribute *Own = getAttribute(Class))
    return Own;
  const TransactionAttribute *Strongest = nullptr;
  for (const CXXBaseSpecifier &Base : Class.bases()) {
    const CXXRecordDecl *BaseClass = Base.getType()->getAsCXXRecordDecl();
    const TransactionAttribute *Default =
        BaseClass ? getAttribute(*BaseClass) : nullptr;
    if (Default && (!Strongest || Default->Level > Strongest->Level))
      Strongest = Default;
  }
  if (Strongest)
    remember(Class, *Strongest);
  return Strongest;
}

/// What a method passes on to its overriders.
static const TransactionAttribute *promiseOf(const CXXMethodDecl &Method) {
  return isSafeDynamic(Method) ? nullptr : attributeOf(Method);
}

static bool mayOverride(const TransactionAttribute &New,
                        const TransactionAttribute &Old) {
  if (Old.Level == Safety::Unsafe)
    return true;
  if (&New == &SafeDynamic)
    return Old.Level == Safety::Callable;
  return New.Level == Old.Level ||
         (New.Level > Old.Level && New.Level != Safety::Pure);
}

static void chooseAttribute(CXXMethodDecl &Method,
                            const TransactionAttribute *Default) {
  const TransactionAttribute *Attribute =
      isSafeDynamic(Method) ? &SafeDynamic : attributeOf(Method);
  if (!Attribute)
    for (const CXXMethodDecl *Overridden : Method.overridden_methods())
      if (const TransactionAttribute *Old = promiseOf(*Overridden);
          Old && (!Attribute || Old->Level > Attribute->Level))
        Attribute = Old;

  DiagnosticsEngine &Diags = Method.getASTContext().getDiagnostics();
  for (const CXXMethodDecl *Overridden : Method.overridden_methods()) {
    const TransactionAttribute *Old = promiseOf(*Overridden);
    if (!Old || mayOverride(*Attribute, *Old))
      continue;
    reportError(Diags, Method.getLocation(),
                "'%0' function %1 cannot override a '%2' function")
        << Attribute->Name << &Method << Old->Name;
    Diags.Report(Overridden->getLocation(),
                 diag::note_overridden_virtual_function);
  }

  if (!Attribute && !Method.isImplicit())
    Attribute = Default;
  if (Attribute && !getAttribute(Method))
    annotate(Method, Attribute->Annotation);
}

void tmdb::inheritAttributes(CXXRecordDecl &Class) {
  // A template's bases, and so what it overrides, are not known yet.
  if (Class.isDependentContext() || Class.isInvalidDecl())
    return;
  const TransactionAttribute *Default = inheritDefault(Class);
  for (Decl *Member : Class.decls())
    if (auto *Method =
            dyn_cast_if_present<CXXMethodDecl>(Member->getAsFunction()))
      chooseAttribute(*Method, Default);
}
