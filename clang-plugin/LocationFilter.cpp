// Clang emits most functions at the end of the file, when it is known whether
// the file has a transaction. For a function that is emitted at once, that is
// guessed from the text which is still to come. A wrong guess costs only
// compile time, or the line numbers in that function.
#include "clang-plugin/LocationFilter.h"

#include "clang/AST/ASTContext.h"
#include "clang/AST/Attr.h"
#include "clang/AST/DeclCXX.h"
#include "clang/Lex/Preprocessor.h"

using namespace clang;
using namespace tmdb;

static void dropLocations(FunctionDecl &Function) {
  Function.addAttr(NoDebugAttr::CreateImplicit(Function.getASTContext()));
}

static size_t findEndOfHints(StringRef Text) {
  size_t End = 0;
  for (const StringRef Hint :
       {"transaction_", "tmdb", "synchronized", "atomic_c", "atomic_noexcept",
        "atomic do", "#include", "include \"", "include <"})
    for (size_t At = End; (At = Text.find(Hint, At)) != StringRef::npos;)
      End = ++At;
  return End;
}

void LocationFilter::MacroDefined(const Token &,
                                  const MacroDirective *Directive) {
  for (const Token &Tok : Directive->getMacroInfo()->tokens())
    if (const IdentifierInfo *Name = Tok.getIdentifierInfo())
      HasTransactionMacro |=
          Name->getName().contains("transaction_") ||
          llvm::is_contained({"tmdb", "synchronized", "atomic", "atomic_commit",
                              "atomic_cancel", "atomic_noexcept"},
                             Name->getName());
}

bool LocationFilter::mayTransactionFollow(SourceLocation Loc) {
  // MacroDefined is not called for the macros of a precompiled header.
  if (HasTransactionMacro || PP.getExternalSource())
    return true;
  const SourceManager &Sources = PP.getSourceManager();
  while (Loc.isValid()) {
    const auto [File, Offset] = Sources.getDecomposedExpansionLoc(Loc);
    const auto [Entry, IsNew] = EndOfHints.try_emplace(File);
    if (IsNew)
      Entry->second = findEndOfHints(Sources.getBufferData(File));
    if (Offset < Entry->second)
      return true;
    Loc = Sources.getIncludeLoc(File);
    // A file from -include has no place of inclusion, but the whole main file
    // is still to come.
    if (Loc.isInvalid() && File != Sources.getMainFileID())
      return true;
  }
  return false;
}

void LocationFilter::noteDefinitions(Decl &D) {
  if (isa<NamespaceDecl, LinkageSpecDecl>(D)) {
    for (Decl *Member : cast<DeclContext>(D).decls())
      noteDefinitions(*Member);
    return;
  }
  auto *Function = dyn_cast<FunctionDecl>(&D);
  if (!Function || !Function->doesThisDeclarationHaveABody())
    return;
  const bool IsEmittedAtEnd = Function->isInlined() || Function->isStatic() ||
                              Function->isTemplateInstantiation();
  if (IsEmittedAtEnd || mayTransactionFollow(Function->getEndLoc()))
    Undecided.push_back(Function);
  else
    dropLocations(*Function);
}

void LocationFilter::dropRemaining() {
  for (FunctionDecl *Function : std::exchange(Undecided, {}))
    dropLocations(*Function);
}
