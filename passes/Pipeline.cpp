// Where the passes run in the default pipelines, and their names in opt.
#include "passes/Pipeline.h"

#include "passes/CheckedPass.h"
#include "passes/EmbeddedCodePasses.h"
#include "passes/MarkLibC.h"
#include "passes/Optimizations.h"
#include "passes/Passes.h"

#include "llvm/IR/DebugInfo.h"
#include "llvm/Passes/PassBuilder.h"
#include "llvm/Transforms/IPO/AlwaysInliner.h"

#define TMDB_NEEDS_IR
#include "passes/LLVMVersions.h"

using namespace llvm;
using namespace tmdb;

namespace {

bool needsBarriers(const Module &M) {
  return any_of(M, [](const Function &F) {
    return F.hasFnAttribute(attr::NeedsBarriers);
  });
}

/// Drops source locations as soon as no clone is left to need them.
struct DropLocationsPass : RequiredPass<DropLocationsPass> {
  DropLocationsPass() = default;
  PreservedAnalyses run(Module &M, ModuleAnalysisManager &) {
    if (!needsBarriers(M))
      StripDebugInfo(M);
    return PreservedAnalyses::all();
  }
};

struct PrintStatisticsPass : RequiredPass<PrintStatisticsPass> {
  PrintStatisticsPass() = default;
  PreservedAnalyses run(Module &M, ModuleAnalysisManager &) {
    printStatistics(M.getSourceFileName());
    return PreservedAnalyses::all();
  }
};

/// Lists what violates any invariant, whether or not it should hold yet.
struct PrintViolationsPass : RequiredPass<PrintViolationsPass> {
  PrintViolationsPass() = default;
  PreservedAnalyses run(Module &M, ModuleAnalysisManager &) {
    errs() << InvariantChecker(M).violations(invariant::All);
    return PreservedAnalyses::all();
  }
};

bool addPassNamed(StringRef Name, ModulePassManager &Passes,
                  const PipelineOptions &Options) {
  const auto Add = [&](auto Pass) {
    Passes.addPass(CheckedPass(std::move(Pass), ComposedBy::User));
  };
  if (Name == "tmdb-lock-markers")
    Add(LockMarkersPass(/*Probes=*/false));
  else if (Name == "tmdb-outline")
    Add(OutlineBlocksPass(Options.Sink));
  else if (Name == "tmdb-check")
    Add(CheckSafetyPass(Options.Sink));
  else if (Name == "tmdb-clone")
    Add(CloneFunctionsPass());
  else if (Name == "tmdb-hook-plain")
    Add(HookPlainCodePass());
  else if (Name == "tmdb-lift-anchors")
    Passes.addPass(
        createModuleToFunctionPassAdaptor(CheckedPass(LiftAnchorsPass())));
  else if (Name == "tmdb-captured")
    Add(CapturedVariablesPass());
  else if (Name == "tmdb-simplify")
    Passes.addPass(
        createModuleToFunctionPassAdaptor(CheckedPass(SimplifyAnchoredPass())));
  else if (Name == "tmdb-lockorder")
    Add(LockOrderPass());
  else if (Name == "tmdb-lock-callers")
    Add(FoldLockCallersPass());
  else if (Name == "tmdb-barriers")
    Add(InsertBarriersPass(Options.IsSystemHeader));
  else if (Name == "tmdb-trace")
    Add(TraceProbesPass(Options.IsSystemHeader));
  else if (Name == "tmdb-inline")
    Add(InlineBarriersPass());
  else if (Name == "tmdb-register")
    Add(RegisterModulePass());
  else if (Name == "tmdb-print-violations")
    Passes.addPass(PrintViolationsPass());
  else
    return false;
  return true;
}

/// Inserts lock probes in a module that the link compiles again, if its first
/// compilation had them. The link passes the plugin no options.
struct RepeatLockOrderPass : RequiredPass<RepeatLockOrderPass> {
  RepeatLockOrderPass() = default;
  PreservedAnalyses run(Module &M, ModuleAnalysisManager &Analyses) {
    return is_contained(readNote(M, note::OpenCalls), note::LockProbes)
               ? LockOrderPass().run(M, Analyses)
               : PreservedAnalyses::all();
  }
};

SmallVector<StringRef> howCompiled(const PipelineOptions &Options) {
  SmallVector<StringRef> How;
  for (auto [Holds, Name] : {std::pair(Options.Optimize, note::Optimized),
                             std::pair(Options.LockOrder, note::LockProbes)})
    if (Holds)
      How.push_back(Name);
  return How;
}

/// These run before any optimization, since only then does a block hold exactly
/// what its source did.
void addEarlyPasses(ModulePassManager &Passes, const PipelineOptions &Options,
                    const std::shared_ptr<SavedCode> &Saved) {
  if (Options.OpensCalls)
    Passes.addPass(OpenCallsPass(howCompiled(Options)));
  if (Options.OwnFunctions)
    Passes.addPass(MarkLibCPass(Options.OwnFunctions));
  Passes.addPass(CheckedPass(LockMarkersPass(Options.LockOrder)));
  Passes.addPass(CheckedPass(OutlineBlocksPass(Options.Sink)));
  Passes.addPass(CheckedPass(CheckSafetyPass(Options.Sink)));
  if (Options.OpensCalls)
    Passes.addPass(CheckedPass(SaveCodePass(Saved)));
  Passes.addPass(CheckedPass(CloneFunctionsPass()));
  Passes.addPass(CheckedPass(KeepClonesPass()));
  Passes.addPass(CheckedPass(HookPlainCodePass()));
  if (Options.LockOrder)
    Passes.addPass(CheckedPass(LockOrderPass()));
  else
    Passes.addPass(RepeatLockOrderPass());
  if (Options.DropLocations && !Options.TraceProbes)
    Passes.addPass(DropLocationsPass());
}

/// These run after inlining and SROA have removed most accesses, and before the
/// vectorizer invents masked ones.
void addMiddlePasses(ModulePassManager &Passes,
                     const PipelineOptions &Options) {
  Passes.addPass(CheckedPass(CapturedVariablesPass()));
  Passes.addPass(
      createModuleToFunctionPassAdaptor(CheckedPass(SimplifyAnchoredPass())));
  Passes.addPass(CheckedPass(InsertBarriersPass(Options.IsSystemHeader)));
  Passes.addPass(CheckedPass(FoldLockCallersPass()));
  if (Options.DropLocations && !Options.TraceProbes)
    Passes.addPass(DropLocationsPass());
}

/// These run after all optimization. The optimizer could not improve the fast
/// paths and would only spend time on them, and trace probes would hinder it.
void addLatePasses(ModulePassManager &Passes, const PipelineOptions &Options,
                   const std::shared_ptr<SavedCode> &Saved) {
  if (Options.TraceProbes) {
    Passes.addPass(CheckedPass(TraceProbesPass(Options.IsSystemHeader)));
    if (Options.DropLocations)
      Passes.addPass(DropLocationsPass());
  }
  Passes.addPass(CheckedPass(InlineBarriersPass()));
  Passes.addPass(CheckedPass(RegisterModulePass()));
  Passes.addPass(CheckedPass(BindExposedPass()));
  if (Options.OpensCalls)
    Passes.addPass(CheckedPass(EmbedCodePass(Saved)));
  if (wantsStatistics())
    Passes.addPass(PrintStatisticsPass());
}

/// Runs all the passes, with as much optimization between them as they need.
/// This is for a host that runs no pipeline; see HostSkipsPipeline.
void runWithoutHost(PassBuilder &PB, Module &M,
                    const PipelineOptions &Options) {
  LoopAnalysisManager Loops;
  FunctionAnalysisManager Functions;
  CGSCCAnalysisManager Components;
  ModuleAnalysisManager Modules;
  PB.registerModuleAnalyses(Modules);
  PB.registerCGSCCAnalyses(Components);
  PB.registerFunctionAnalyses(Functions);
  PB.registerLoopAnalyses(Loops);
  PB.crossRegisterProxies(Loops, Functions, Components, Modules);

  ModulePassManager Early, Rest;
  const auto Saved = std::make_shared<SavedCode>();
  addEarlyPasses(Early, Options, Saved);
  Early.run(M, Modules);
  if (Options.Optimize && (Options.TraceProbes || needsBarriers(M)))
    Rest.addPass(PB.buildModuleSimplificationPipeline(
        OptimizationLevel::O2, ThinOrFullLTOPhase::None));
  else if (Options.TraceProbes)
    Rest.addPass(AlwaysInlinerPass(/*InsertLifetime=*/false));
  addMiddlePasses(Rest, Options);
  addLatePasses(Rest, Options, Saved);
  Rest.run(M, Modules);
}

} // namespace

void tmdb::registerPasses(PassBuilder &PB, const PipelineOptions &Options) {
  // Anchors are lifted repeatedly as inlining goes on. This first extension
  // point comes between the inliner and the passes that clean up after it.
  PB.registerCGSCCOptimizerLateEPCallback(
      [](CGSCCPassManager &Passes, auto...) {
        Passes.addPass(
            createCGSCCToFunctionPassAdaptor(CheckedPass(LiftAnchorsPass())));
      });
  PB.registerPeepholeEPCallback([](FunctionPassManager &Passes, auto...) {
    Passes.addPass(CheckedPass(LiftAnchorsPass()));
  });

  // If the host runs no pipeline, the only hook left is the callback that runs
  // just before the pass that writes the bitcode.
  if (Options.HostSkipsPipeline) {
    PB.getPassInstrumentationCallbacks()->registerBeforeNonSkippedPassCallback(
        [&PB, Options, Ran = false](StringRef, Any Unit) mutable {
          const auto *M = any_cast<const Module *>(&Unit);
          if (M && !std::exchange(Ran, true))
            runWithoutHost(PB, const_cast<Module &>(**M), Options);
        });
    return;
  }

  PB.registerPipelineParsingCallback(
      [Options](StringRef Name, ModulePassManager &Passes,
                ArrayRef<PassBuilder::PipelineElement>) {
        return addPassNamed(Name, Passes, Options);
      });
  const auto Saved = std::make_shared<SavedCode>();
  PB.registerPipelineStartEPCallback(
      [Options, Saved](ModulePassManager &Passes, OptimizationLevel) {
        addEarlyPasses(Passes, Options, Saved);
      });
  PB.registerOptimizerEarlyEPCallback(
      [Options](ModulePassManager &Passes, auto...) {
        addMiddlePasses(Passes, Options);
      });
  PB.registerOptimizerLastEPCallback(
      [Options, Saved](ModulePassManager &Passes, auto...) {
        addLatePasses(Passes, Options, Saved);
      });
}

extern "C" LLVM_ATTRIBUTE_WEAK
    LLVM_ATTRIBUTE_VISIBILITY_DEFAULT PassPluginLibraryInfo
    llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "tmdb", TMDB_VERSION,
          [](PassBuilder &PB) { registerPasses(PB, {}); }};
}
