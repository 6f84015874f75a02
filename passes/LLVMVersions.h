// The interfaces that differ between LLVM 19 and 22. Before including this, a
// file defines TMDB_NEEDS_IR, TMDB_NEEDS_CLANG or TMDB_NEEDS_DRIVER for the
// part that it needs, and so avoids parsing the headers of the other parts.
#ifndef TMDB_PASSES_LLVMVERSIONS_H
#define TMDB_PASSES_LLVMVERSIONS_H

#include "llvm/Config/llvm-config.h"

#if LLVM_VERSION_MAJOR != 19 && LLVM_VERSION_MAJOR != 22
#error "tmdb supports LLVM 22 and 19"
#endif

namespace tmdb {

/// LLVM 19's sets have no insert_range.
template <class Set, class Range> void insertAll(Set &Into, Range &&Elements) {
  Into.insert(Elements.begin(), Elements.end());
}

} // namespace tmdb

#ifdef TMDB_NEEDS_IR
#include "llvm/IR/Attributes.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/DiagnosticInfo.h"
#include "llvm/IR/Module.h"

#if LLVM_VERSION_MAJOR == 22
#include "llvm/Plugins/PassPlugin.h"

namespace tmdb {

using PlainDiagnostic = llvm::DiagnosticInfoGeneric;
inline constexpr auto CapturesAttribute = llvm::Attribute::Captures;

/// Gives Table new contents, which may have another type. Nothing in the module
/// may use Table. With LLVM 19 it is erased, so the caller may not use it
/// again.
inline void replaceTable(llvm::GlobalVariable &Table, llvm::Constant *Value) {
  Table.replaceInitializer(Value);
}

/// Marks a location as one where a debugger may put its line's breakpoint.
inline const llvm::DILocation *asStatement(const llvm::DILocation *At) {
  if (!At || !At->getLine() || At->getAtomGroup() ||
      !At->getScope()->getSubprogram()->getKeyInstructionsEnabled())
    return At;
  llvm::LLVMContext &Context = At->getContext();
  return llvm::DILocation::get(
      Context, At->getLine(), At->getColumn(), At->getScope(),
      At->getInlinedAt(), At->isImplicitCode(),
      Context.incNextDILocationAtomGroup(), /*AtomRank=*/1);
}

/// Removes the mark that asStatement gives.
inline const llvm::DILocation *asNonStatement(const llvm::DILocation *At) {
  return At ? At->getWithoutAtom() : nullptr;
}

} // namespace tmdb
#else
#include "llvm/Passes/PassPlugin.h"

namespace tmdb {

using PlainDiagnostic = llvm::DiagnosticInfoInlineAsm;
inline constexpr auto CapturesAttribute = llvm::Attribute::NoCapture;

inline void replaceTable(llvm::GlobalVariable &Table, llvm::Constant *Value) {
  auto *New =
      new llvm::GlobalVariable(*Table.getParent(), Value->getType(),
                               Table.isConstant(), Table.getLinkage(), Value);
  New->copyAttributesFrom(&Table);
  New->takeName(&Table);
  Table.eraseFromParent();
}

// LLVM 19 has no such marks: each change of line starts a statement.
inline const llvm::DILocation *asStatement(const llvm::DILocation *At) {
  return At;
}
inline const llvm::DILocation *asNonStatement(const llvm::DILocation *At) {
  return At;
}

} // namespace tmdb
#endif
#endif // TMDB_NEEDS_IR

#ifdef TMDB_NEEDS_CLANG
#include "clang/AST/ASTContext.h"
#include "clang/AST/TypeLoc.h"
#include "clang/Basic/Diagnostic.h"
#include "clang/Sema/ParsedAttr.h"

#if LLVM_VERSION_MAJOR == 22
#include "clang/AST/DynamicRecursiveASTVisitor.h"

namespace tmdb {

using ASTVisitor = clang::DynamicRecursiveASTVisitor;

inline clang::QualType typeOfClass(const clang::CXXRecordDecl &Class) {
  return Class.getASTContext().getCanonicalTagType(&Class);
}

inline clang::DeclarationNameInfo
spelledName(const clang::IdentifierLoc &Name) {
  return {Name.getIdentifierInfo(), Name.getLoc()};
}

/// The attribute that made Type. Written is the type as the source spells it,
/// of which Type may be a part.
inline const clang::Attr *
attributeBehind(const clang::AttributedType &Type,
                const clang::TypeSourceInfo * /*Written*/) {
  return Type.getAttr();
}

/// The ID of a warning at Loc that `-WGroup` and `-Wno-Group` control.
inline unsigned warningId(clang::DiagnosticsEngine &Diags,
                          clang::SourceLocation /*Loc*/, llvm::StringRef Group,
                          llvm::StringRef Format) {
  using clang::DiagnosticIDs;
  return Diags.getDiagnosticIDs()->getCustomDiagID(
      {clang::diag::Severity::Warning, Format.str(),
       DiagnosticIDs::CLASS_WARNING, /*ShowInSystemHeader=*/false,
       /*ShowInSystemMacro=*/true,
       DiagnosticIDs::getGroupForWarningOption(Group)});
}

/// Hands on the diagnostic that is being reported, with other words.
inline void forwardReworded(clang::DiagnosticConsumer &To,
                            clang::DiagnosticsEngine::Level Level,
                            const clang::Diagnostic &Info,
                            llvm::StringRef Text) {
  const clang::DiagnosticStorage NoArguments{};
  To.HandleDiagnostic(Level,
                      clang::Diagnostic(Info.getDiags(), Info.getLocation(),
                                        Info.getID(), NoArguments, Text));
}

} // namespace tmdb
#else
#include "clang/AST/RecursiveASTVisitor.h"

namespace tmdb {

/// As much of DynamicRecursiveASTVisitor as the plugin overrides.
class ASTVisitor : public clang::RecursiveASTVisitor<ASTVisitor> {
public:
  virtual ~ASTVisitor() = default;

  bool ShouldVisitImplicitCode = false;
  bool shouldVisitImplicitCode() const { return ShouldVisitImplicitCode; }

#define TMDB_TRAVERSE(Node)                                                    \
  virtual bool Traverse##Node(clang::Node *N) {                                \
    return RecursiveASTVisitor::Traverse##Node(N);                             \
  }
  TMDB_TRAVERSE(CXXDefaultArgExpr)
  TMDB_TRAVERSE(CXXDefaultInitExpr)
  TMDB_TRAVERSE(CXXNoexceptExpr)
  TMDB_TRAVERSE(CXXTryStmt)
  TMDB_TRAVERSE(CompoundStmt)
  TMDB_TRAVERSE(ConstantExpr)
  TMDB_TRAVERSE(Decl)
  TMDB_TRAVERSE(LambdaExpr)
  TMDB_TRAVERSE(UnaryExprOrTypeTraitExpr)
#undef TMDB_TRAVERSE

#define TMDB_TRAVERSE(Node)                                                    \
  bool Traverse##Node(clang::Node N) { return Traverse##Node(N, true); }       \
  virtual bool Traverse##Node(clang::Node N, bool /*TraverseQualifier*/) {     \
    return RecursiveASTVisitor::Traverse##Node(N);                             \
  }
  TMDB_TRAVERSE(DecltypeTypeLoc)
  TMDB_TRAVERSE(TypeOfExprTypeLoc)
#undef TMDB_TRAVERSE

#define STMT(Node, Base)                                                       \
  virtual bool Visit##Node(clang::Node *) { return true; }
#include "clang/AST/StmtNodes.inc"
#define DECL(Node, Base)                                                       \
  virtual bool Visit##Node##Decl(clang::Node##Decl *) { return true; }
#include "clang/AST/DeclNodes.inc"
};

inline clang::QualType typeOfClass(const clang::CXXRecordDecl &Class) {
  return Class.getASTContext().getRecordType(&Class).getCanonicalType();
}

inline clang::DeclarationNameInfo
spelledName(const clang::IdentifierLoc &Name) {
  return {Name.Ident, Name.Loc};
}

/// In Clang 19 a type keeps only the attribute's kind, so the attribute must be
/// found in the written type. A deduced type has none, and loses it.
inline const clang::Attr *
attributeBehind(const clang::AttributedType &Type,
                const clang::TypeSourceInfo *Written) {
  for (clang::TypeLoc Part = Written ? Written->getTypeLoc() : clang::TypeLoc();
       Part; Part = Part.getNextTypeLoc())
    if (const auto Attributed = Part.getAs<clang::AttributedTypeLoc>();
        Attributed && Attributed.getTypePtr() == &Type)
      return Attributed.getAttr();
  return nullptr;
}

/// In Clang 19 a plugin's diagnostic has no group and a fixed level. So this
/// gives it the level that one of the group's own warnings has at Loc.
inline unsigned warningId(clang::DiagnosticsEngine &Diags,
                          clang::SourceLocation Loc, llvm::StringRef Group,
                          llvm::StringRef Format) {
  using namespace clang;
  DiagnosticIDs &Ids = *Diags.getDiagnosticIDs();
  SmallVector<diag::kind> Members;
  Ids.getDiagnosticsInGroup(diag::Flavor::WarningOrError, Group, Members);
  const auto *Model = llvm::find_if(Members, [](diag::kind Id) {
    return DiagnosticIDs::getDefaultMapping(Id).getSeverity() ==
           diag::Severity::Warning;
  });
  const DiagnosticsEngine::Level Level =
      Model == Members.end() ? DiagnosticsEngine::Warning
                             : Diags.getDiagnosticLevel(*Model, Loc);
  return Ids.getCustomDiagID(static_cast<DiagnosticIDs::Level>(Level),
                             (Format + " [-W" + Group + "]").str());
}

inline void forwardReworded(clang::DiagnosticConsumer &To,
                            clang::DiagnosticsEngine::Level Level,
                            const clang::Diagnostic &Info,
                            llvm::StringRef Text) {
  To.HandleDiagnostic(Level, clang::Diagnostic(Info.getDiags(), Text));
}

} // namespace tmdb
#endif
#endif // TMDB_NEEDS_CLANG

#ifdef TMDB_NEEDS_DRIVER
#if LLVM_VERSION_MAJOR == 22
#include "clang/Options/Options.h"
namespace tmdb {
namespace driver = clang;
} // namespace tmdb
#else
#include "clang/Driver/Options.h"
namespace tmdb {
namespace driver = clang::driver;
} // namespace tmdb
#endif
#endif // TMDB_NEEDS_DRIVER

#endif
