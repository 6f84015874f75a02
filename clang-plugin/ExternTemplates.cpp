// Turns explicit instantiation declarations into implicit instantiations.
#include "clang-plugin/ExternTemplates.h"

#include "passes/Markers.h"
#include "clang/AST/ASTConsumer.h"
#include "clang/AST/Attr.h"
#include "clang/AST/DeclTemplate.h"
#include "clang/Basic/SourceManager.h"
#include "clang/Sema/Sema.h"

using namespace clang;
using namespace tmdb;

using FunctionSet = llvm::SmallSetVector<FunctionDecl *, 4>;

/// Streams and most facets are large, and could not run in a transaction
/// anyway.
static bool isWanted(const TemplateDecl &Template) {
  static constexpr StringRef Standard[] = {"allocator",
                                           "basic_string",
                                           "deque",
                                           "forward_list",
                                           "has_facet",
                                           "list",
                                           "map",
                                           "multimap",
                                           "multiset",
                                           "numpunct",
                                           "set",
                                           "unordered_map",
                                           "unordered_multimap",
                                           "unordered_multiset",
                                           "unordered_set",
                                           "use_facet",
                                           "vector"};
  if (!Template.getASTContext().getSourceManager().isInSystemHeader(
          Template.getLocation()))
    return true;
  if (!Template.isInStdNamespace())
    return false;
  if (Template.getIdentifier())
    return is_contained(Standard, Template.getName());
  return Template.getDeclName().getCXXOverloadedOperator() == OO_Plus;
}

static void collect(Decl &D, FunctionSet &Found);

template <typename Template>
static void collectInstances(Template &Primary, FunctionSet &Found) {
  if (Primary.isCanonicalDecl() && isWanted(Primary))
    for (Decl *Instance : Primary.specializations())
      collect(*Instance, Found);
}

static void collect(Decl &D, FunctionSet &Found) {
  if (auto *Function = dyn_cast<FunctionDecl>(&D)) {
    if (Function->getTemplateSpecializationKind() ==
        TSK_ExplicitInstantiationDeclaration)
      Found.insert(Function);
  } else if (auto *Classes = dyn_cast<ClassTemplateDecl>(&D)) {
    collectInstances(*Classes, Found);
  } else if (auto *Functions = dyn_cast<FunctionTemplateDecl>(&D)) {
    collectInstances(*Functions, Found);
  } else if (isa<TranslationUnitDecl, NamespaceDecl, LinkageSpecDecl,
                 ExportDecl, CXXRecordDecl>(D) &&
             !D.isTemplated()) {
    // An instance is reached through its template, if that is wanted.
    for (Decl *Member : cast<DeclContext>(D).decls())
      if (!isa<ClassTemplateSpecializationDecl>(Member))
        collect(*Member, Found);
  }
}

static bool isNeeded(const FunctionDecl &Function) {
  const FunctionDecl *Pattern = Function.getTemplateInstantiationPattern();
  return Function.isUsed() && Pattern && Pattern->isDefined();
}

static void instantiate(Sema &S, FunctionDecl &Function) {
  for (FunctionDecl *Each : Function.redecls())
    if (Each->getTemplateSpecializationKind() ==
        TSK_ExplicitInstantiationDeclaration)
      Each->setTemplateSpecializationKind(TSK_ImplicitInstantiation);
  // An inline function has its body already, but code generation took it for
  // one that need not be emitted.
  if (FunctionDecl *Definition = Function.getDefinition())
    S.getASTConsumer().HandleTopLevelDecl(DeclGroupRef(Definition));
  else
    S.InstantiateFunctionDefinition(Function.getLocation(), &Function,
                                    /*Recursive=*/true,
                                    /*DefinitionRequired=*/false,
                                    /*AtEndOfTU=*/true);
}

static bool canInstantiate(const Sema &S) {
  return S.getLangOpts().CPlusPlus && S.TUKind == TU_Complete &&
         !S.getLangOpts().isCompilingModule() &&
         !S.getDiagnostics().hasErrorOccurred();
}

static void instantiateNeeded(Sema &S, FunctionSet &Waiting, bool StaysExtern) {
  // Each new body may use more of them.
  while (Waiting.remove_if([&](FunctionDecl *Function) {
    if (!isNeeded(*Function))
      return false;
    if (StaysExtern)
      Function->addAttr(AnnotateAttr::CreateImplicit(
          S.getASTContext(),
          (marker::Extern + (Function->isInlined() ? "=inline" : "")).str(),
          nullptr, 0));
    instantiate(S, *Function);
    return true;
  })) {
    S.DefineUsedVTables();
    S.PerformPendingInstantiations();
  }
}

void tmdb::instantiateExternTemplates(Sema &S) {
  if (!canInstantiate(S))
    return;
  FunctionSet Waiting;
  collect(*S.getASTContext().getTranslationUnitDecl(), Waiting);
  instantiateNeeded(S, Waiting, /*StaysExtern=*/false);
}

void tmdb::instantiateStringsForEmbedding(Sema &S) {
  if (!canInstantiate(S) || !S.getStdNamespace())
    return;
  ASTContext &Context = S.getASTContext();
  FunctionSet Waiting;
  for (const DeclarationName Name :
       {DeclarationName(&Context.Idents.get("allocator")),
        DeclarationName(&Context.Idents.get("basic_string")),
        DeclarationName(&Context.Idents.get("has_facet")),
        DeclarationName(&Context.Idents.get("numpunct")),
        DeclarationName(&Context.Idents.get("use_facet")),
        Context.DeclarationNames.getCXXOperatorName(OO_Plus)})
    for (NamedDecl *Template : S.getStdNamespace()->lookup(Name))
      collect(*Template->getCanonicalDecl(), Waiting);
  instantiateNeeded(S, Waiting, /*StaysExtern=*/true);
}
