// The Clang plugin's entry point. Clang has no syntax for transactions, so the
// front end turns them into plain C or C++ that calls the *markers* of
// passes/Markers.h. The passes then replace those calls.
//
// 1. TokenFilter.h sees each token before the parser does. TokenContext.h tells
//    whether it starts a construct, and BlockRewriter.h rewrites the
//    construct's tokens. Attributes.h teaches Sema the `transaction_`
//    attributes.
// 2. TransactionConsumer, below, sees each declaration before code generation
//    does. BlockChecker.h checks where blocks and cancels stand. SafetyMarker.h
//    and ClassAttributes.h turn attributes into annotations that reach the IR.
//    LockMarker.h does the like for the lock-order checker.
// 3. At the end of the file, ExternTemplates.h instantiates the functions whose
//    bodies the passes need for cloning.
// 4. PassSetup.h has added the passes to Clang's pipeline; read on in
//    passes/Passes.h.
//
// A file counts as using transactions once it has declarations of the markers
// (MarkerDecls.h), and most of step 2 is skipped until then.
// docs/internals/assumptions.md lists what all this assumes of Clang.
#include "clang-plugin/Attributes.h"
#include "clang-plugin/BlockChecker.h"
#include "clang-plugin/ClassAttributes.h"
#include "clang-plugin/DiagnosticFilter.h"
#include "clang-plugin/ExternTemplates.h"
#include "clang-plugin/FeatureMacro.h"
#include "clang-plugin/LocationFilter.h"
#include "clang-plugin/LockMarker.h"
#include "clang-plugin/MarkerDecls.h"
#include "clang-plugin/PassSetup.h"
#include "clang-plugin/Report.h"
#include "clang-plugin/SafetyMarker.h"
#include "clang-plugin/TokenFilter.h"
#include "clang/AST/DeclCXX.h"
#include "clang/AST/DeclGroup.h"
#include "clang/Frontend/CompilerInstance.h"
#include "clang/Frontend/FrontendPluginRegistry.h"
#include "clang/Frontend/MultiplexConsumer.h"
#include "clang/Lex/Preprocessor.h"
#include "clang/Lex/PreprocessorOptions.h"
#include "clang/Sema/SemaConsumer.h"

using namespace clang;
using namespace tmdb;

/// tmdb-clang also defines the macro, with -D, because no plugin action runs
/// under -E.
static void defineFeatureMacro(Preprocessor &PP) {
  const auto IsFeatureMacro = [](const auto &Option) {
    return StringRef(Option.first).split('=').first == FeatureMacro;
  };
  if (PP.getLangOpts().CPlusPlus &&
      llvm::none_of(PP.getPreprocessorOpts().Macros, IsFeatureMacro))
    PP.setPredefines(("#define " + FeatureMacro + " " + FeatureMacroValue +
                      "\n" + PP.getPredefines())
                         .str());
}

namespace {

class TransactionConsumer : public SemaConsumer {
public:
  TransactionConsumer(CompilerInstance &Compiler, LocationFilter *Locations,
                      bool EmbedsCode,
                      std::shared_ptr<llvm::StringSet<>> OwnFunctions)
      : Compiler(Compiler), Locations(Locations), EmbedsCode(EmbedsCode),
        OwnFunctions(std::move(OwnFunctions)),
        Diagnostics(Compiler.getDiagnostics()),
        State{PointerConversions(Compiler.getDiagnostics(),
                                 Compiler.getLangOpts().CPlusPlus)} {}

  void InitializeSema(Sema &Initialized) override {
    S = &Initialized;
    installTokenFilter(*S, Diagnostics);
  }

  bool HandleTopLevelDecl(DeclGroupRef Group) override {
    if (IsFinishing)
      return true;
    for (Decl *D : Group) {
      if (usesTransactions())
        checkBlocks(*D);
      prepareForCodeGen(*D);
    }
    return true;
  }

  void HandleInlineFunctionDefinition(FunctionDecl *D) override {
    prepareForCodeGen(*D);
  }

  void HandleCXXStaticMemberVarInstantiation(VarDecl *D) override {
    prepareForCodeGen(*D);
  }

  void HandleTagDeclDefinition(TagDecl *D) override {
    if (auto *Class = dyn_cast<CXXRecordDecl>(D); Class && usesTransactions())
      inheritAttributes(*Class);
  }

  /// These were handled when their precompiled header was built.
  void HandleInterestingDecl(DeclGroupRef) override {}

  void HandleTranslationUnit(ASTContext &Context) override {
    collectOwnFunctions(*Context.getTranslationUnitDecl(), *OwnFunctions);
    if (usesTransactions())
      instantiateExternTemplates(*S);
    else if (EmbedsCode && S)
      instantiateStringsForEmbedding(*S);
    IsFinishing = true;
    Diagnostics.detach();
    State.Conversions.finish();
    if (Locations && !usesTransactions())
      Locations->dropRemaining();
    // These functions got an annotation after code generation had seen them, so
    // they are shown to it again. It rereads a function's annotations each
    // time, and emits no body twice.
    for (FunctionDecl *Function : State.Late.takeVector())
      if (Function->isUsed() || Function->isDefined())
        Compiler.getASTConsumer().HandleTopLevelDecl(DeclGroupRef(Function));
  }

private:
  bool usesTransactions() {
    if (!UsesTransactions && S)
      UsesTransactions = areMarkersDeclared(*S);
    return UsesTransactions;
  }

  void prepareForCodeGen(Decl &D) {
    if (usesTransactions())
      markSafety(*S, D, State);
    else if (Locations)
      Locations->noteDefinitions(D);
  }

  CompilerInstance &Compiler;
  /// Owned by the preprocessor. Null if all locations must stay.
  LocationFilter *Locations;
  bool EmbedsCode;
  std::shared_ptr<llvm::StringSet<>> OwnFunctions;
  Sema *S = nullptr;
  DiagnosticFilter Diagnostics;
  SafetyState State;
  bool UsesTransactions = false;
  bool IsFinishing = false;
};

class TransactionAction : public PluginASTAction {
public:
  ActionType getActionType() override { return AddBeforeMainAction; }

  bool ParseArgs(const CompilerInstance &Compiler,
                 const std::vector<std::string> &Args) override {
    for (const std::string &Arg : Args)
      if (Arg == "lockorder")
        LockOrder = true;
      else if (Arg == "trace")
        TraceProbes = true;
      else if (Arg == "strict")
        Strict = true;
      else
        reportError(
            Compiler.getDiagnostics(), {},
            "unknown argument '-fplugin-arg-tmdb-%0'; the valid ones are "
            "'-fplugin-arg-tmdb-lockorder', '-fplugin-arg-tmdb-strict' and "
            "'-fplugin-arg-tmdb-trace'")
            << Arg;
    return true;
  }

  std::unique_ptr<ASTConsumer> CreateASTConsumer(CompilerInstance &Compiler,
                                                 StringRef) override {
    const auto OwnFunctions = std::make_shared<llvm::StringSet<>>();
    const bool OwnsLocations =
        setUpPasses(Compiler, LockOrder, TraceProbes, Strict, OwnFunctions);
    Preprocessor &PP = Compiler.getPreprocessor();
    defineFeatureMacro(PP);
    LocationFilter *Locations = nullptr;
    // A precompiled header or a module keeps all locations, since the files
    // that use it may have transactions.
    if (OwnsLocations && Strict && !LockOrder && !TraceProbes &&
        PP.TUKind == TU_Complete && !PP.getLangOpts().isCompilingModule()) {
      auto Filter = std::make_unique<LocationFilter>(PP);
      Locations = Filter.get();
      PP.addPPCallbacks(std::move(Filter));
    }
    auto Transactions = std::make_unique<TransactionConsumer>(
        Compiler, Locations, !Strict, OwnFunctions);
    if (!LockOrder)
      return Transactions;
    std::vector<std::unique_ptr<ASTConsumer>> Both;
    Both.push_back(std::move(Transactions));
    Both.push_back(createLockMarker());
    return std::make_unique<MultiplexConsumer>(std::move(Both));
  }

private:
  bool LockOrder = false;
  bool TraceProbes = false;
  bool Strict = false;
};

} // namespace

namespace clang {
/// Null where the host is not Clang.
[[gnu::weak]] std::string getClangFullVersion();
} // namespace clang

[[gnu::constructor]] static void registerPlugin() {
  if (!&getClangFullVersion)
    return;
  static const FrontendPluginRegistry::Add<TransactionAction> Action(
      "tmdb", "transactional memory");
  registerAttributes();
}
