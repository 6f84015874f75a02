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

static constexpr StringRef StreamClasses[] = {
    "basic_ios",           "basic_iostream",  "basic_istream",
    "basic_istringstream", "basic_ostream",   "basic_ostringstream",
    "basic_streambuf",     "basic_stringbuf", "basic_stringstream"};

/// The standard templates that make and convert text. The library holds their
/// instances, so a link finds no code for them in the program.
static SmallVector<DeclarationName> textTemplates(ASTContext &Context) {
  static constexpr StringRef Others[] = {"__ostream_insert",
                                         "allocator",
                                         "basic_string",
                                         "endl",
                                         "ends",
                                         "flush",
                                         "getline",
                                         "has_facet",
                                         "numpunct",
                                         "use_facet",
                                         "__try_use_facet",
                                         "ws"};
  SmallVector<DeclarationName> Names;
  for (const StringRef Name :
       llvm::concat<const StringRef>(StreamClasses, Others))
    Names.push_back(&Context.Idents.get(Name));
  for (const OverloadedOperatorKind Operator :
       {OO_Plus, OO_LessLess, OO_GreaterGreater})
    Names.push_back(Context.DeclarationNames.getCXXOperatorName(Operator));
  return Names;
}

/// Whether a template that is not among textTemplates is instantiated too. The
/// system's other templates are large, as file streams and most facets are, and
/// could not run in a transaction anyway.
static bool isOwnOrContainer(const TemplateDecl &Template) {
  static constexpr StringRef Containers[] = {"deque",
                                             "forward_list",
                                             "list",
                                             "map",
                                             "multimap",
                                             "multiset",
                                             "set",
                                             "unordered_map",
                                             "unordered_multimap",
                                             "unordered_multiset",
                                             "unordered_set",
                                             "vector"};
  return !Template.getASTContext().getSourceManager().isInSystemHeader(
             Template.getLocation()) ||
         (Template.isInStdNamespace() && Template.getIdentifier() &&
          is_contained(Containers, Template.getName()));
}

static void collect(Decl &D, FunctionSet &Found);

static void collectInstances(Decl &Template, FunctionSet &Found) {
  if (auto *Classes = dyn_cast<ClassTemplateDecl>(&Template))
    for (Decl *Instance : Classes->specializations())
      collect(*Instance, Found);
  else if (auto *Functions = dyn_cast<FunctionTemplateDecl>(&Template))
    for (Decl *Instance : Functions->specializations())
      collect(*Instance, Found);
}

static void collectForText(Sema &S, FunctionSet &Found) {
  if (const NamespaceDecl *Std = S.getStdNamespace())
    for (const DeclarationName Name : textTemplates(S.getASTContext()))
      for (NamedDecl *Template : Std->lookup(Name))
        collectInstances(*Template, Found);
}

static void collect(Decl &D, FunctionSet &Found) {
  if (auto *Function = dyn_cast<FunctionDecl>(&D)) {
    if (Function->getTemplateSpecializationKind() ==
        TSK_ExplicitInstantiationDeclaration)
      Found.insert(Function);
  } else if (auto *Template = dyn_cast<TemplateDecl>(&D)) {
    // A member of a wanted instance is wanted too.
    if (Template->isCanonicalDecl() &&
        (isa<ClassTemplateSpecializationDecl>(D.getDeclContext()) ||
         isOwnOrContainer(*Template)))
      collectInstances(D, Found);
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

/// Makes this file define the virtual tables of the stream classes that it
/// uses, since a virtual function gets a clone only if a table in this file
/// names it. Returns whether it found a class that was not handled before.
static bool defineVirtualTables(Sema &S) {
  SmallVector<CXXRecordDecl *> Classes;
  for (CXXRecordDecl *Class : make_first_range(S.VTablesUsed))
    if (Class->getTemplateSpecializationKind() ==
            TSK_ExplicitInstantiationDeclaration &&
        Class->isInStdNamespace() &&
        is_contained(StreamClasses, Class->getName()))
      Classes.push_back(Class);
  // The map's order differs between runs.
  llvm::sort(Classes, [](const Decl *One, const Decl *Other) {
    return One->getID() < Other->getID();
  });
  for (CXXRecordDecl *Class : Classes) {
    Class->setTemplateSpecializationKind(TSK_ImplicitInstantiation);
    // Sema has already seen the table's first use, and ignored it because the
    // class was extern.
    S.VTableUses.emplace_back(Class, Class->getLocation());
  }
  return !Classes.empty();
}

static bool canInstantiate(const Sema &S) {
  return S.getLangOpts().CPlusPlus && S.TUKind == TU_Complete &&
         !S.getLangOpts().isCompilingModule() &&
         !S.getDiagnostics().hasErrorOccurred();
}

static void instantiateNeeded(Sema &S, FunctionSet &Waiting, bool StaysExtern) {
  const auto InstantiateIfNeeded = [&](FunctionDecl *Function) {
    if (!isNeeded(*Function))
      return false;
    if (StaysExtern)
      Function->addAttr(AnnotateAttr::CreateImplicit(
          S.getASTContext(),
          (marker::Extern + (Function->isInlined() ? "=inline" : "")).str(),
          nullptr, 0));
    instantiate(S, *Function);
    return true;
  };
  // Each new body or table may use more of them.
  while (Waiting.remove_if(InstantiateIfNeeded) || defineVirtualTables(S)) {
    S.DefineUsedVTables();
    S.PerformPendingInstantiations();
  }
}

void tmdb::instantiateExternTemplates(Sema &S) {
  if (!canInstantiate(S))
    return;
  FunctionSet Waiting;
  collect(*S.getASTContext().getTranslationUnitDecl(), Waiting);
  collectForText(S, Waiting);
  instantiateNeeded(S, Waiting, /*StaysExtern=*/false);
}

void tmdb::instantiateStringsForEmbedding(Sema &S) {
  if (!canInstantiate(S))
    return;
  FunctionSet Waiting;
  collectForText(S, Waiting);
  instantiateNeeded(S, Waiting, /*StaysExtern=*/true);
}
