// Where the passes run in the default pipelines, and their names in opt.
#include "passes/Pipeline.h"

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

bool addPassNamed(StringRef Name, ModulePassManager &Passes,
                  const PipelineOptions &Options) {
  if (Name == "tmdb-lock-markers")
    Passes.addPass(LockMarkersPass(/*Probes=*/false));
  else if (Name == "tmdb-outline")
    Passes.addPass(OutlineBlocksPass(Options.Sink));
  else if (Name == "tmdb-check")
    Passes.addPass(CheckSafetyPass(Options.Sink));
  else if (Name == "tmdb-clone")
    Passes.addPass(CloneFunctionsPass());
  else if (Name == "tmdb-hook-plain")
    Passes.addPass(HookPlainCodePass());
  else if (Name == "tmdb-lift-anchors")
    Passes.addPass(createModuleToFunctionPassAdaptor(LiftAnchorsPass()));
  else if (Name == "tmdb-simplify")
    Passes.addPass(createModuleToFunctionPassAdaptor(SimplifyAnchoredPass()));
  else if (Name == "tmdb-lockorder")
    Passes.addPass(LockOrderPass());
  else if (Name == "tmdb-barriers")
    Passes.addPass(InsertBarriersPass(Options.IsSystemHeader));
  else if (Name == "tmdb-trace")
    Passes.addPass(TracePass(Options.IsSystemHeader));
  else if (Name == "tmdb-inline")
    Passes.addPass(InlineBarriersPass());
  else if (Name == "tmdb-register")
    Passes.addPass(RegisterModulePass());
  else
    return false;
  return true;
}

/// Only before any optimization does a block hold exactly what its source did.
void addEarlyPasses(ModulePassManager &Passes, const PipelineOptions &Options) {
  Passes.addPass(LockMarkersPass(Options.LockOrder));
  Passes.addPass(OutlineBlocksPass(Options.Sink));
  Passes.addPass(CheckSafetyPass(Options.Sink));
  Passes.addPass(CloneFunctionsPass());
  Passes.addPass(HookPlainCodePass());
  if (Options.LockOrder)
    Passes.addPass(LockOrderPass());
  if (Options.DropLocations && !Options.Trace)
    Passes.addPass(DropLocationsPass());
}

/// After inlining and SROA have removed most accesses, and before the
/// vectorizer invents masked ones.
void addMiddlePasses(ModulePassManager &Passes,
                     const PipelineOptions &Options) {
  Passes.addPass(createModuleToFunctionPassAdaptor(SimplifyAnchoredPass()));
  Passes.addPass(InsertBarriersPass(Options.IsSystemHeader));
  if (Options.DropLocations && !Options.Trace)
    Passes.addPass(DropLocationsPass());
}

/// The optimizer has nothing to add to the fast paths, so it is spared them.
/// Trace probes would hinder it.
void addLatePasses(ModulePassManager &Passes, const PipelineOptions &Options) {
  if (Options.Trace) {
    Passes.addPass(TracePass(Options.IsSystemHeader));
    if (Options.DropLocations)
      Passes.addPass(DropLocationsPass());
  }
  Passes.addPass(InlineBarriersPass());
  Passes.addPass(RegisterModulePass());
}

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
  addEarlyPasses(Early, Options);
  Early.run(M, Modules);
  if (Options.Optimize && (Options.Trace || needsBarriers(M)))
    Rest.addPass(PB.buildModuleSimplificationPipeline(
        OptimizationLevel::O2, ThinOrFullLTOPhase::None));
  else if (Options.Trace)
    Rest.addPass(AlwaysInlinerPass(/*InsertLifetime=*/false));
  addMiddlePasses(Rest, Options);
  addLatePasses(Rest, Options);
  Rest.run(M, Modules);
}

} // namespace

void tmdb::registerPasses(PassBuilder &PB, const PipelineOptions &Options) {
  // The first comes between the inliner and the passes that clean up after it.
  PB.registerCGSCCOptimizerLateEPCallback(
      [](CGSCCPassManager &Passes, auto...) {
        Passes.addPass(createCGSCCToFunctionPassAdaptor(LiftAnchorsPass()));
      });
  PB.registerPeepholeEPCallback([](FunctionPassManager &Passes, auto...) {
    Passes.addPass(LiftAnchorsPass());
  });

  // With no pipeline to join, the one hook left is just before the writer runs.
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
  PB.registerPipelineStartEPCallback(
      [Options](ModulePassManager &Passes, OptimizationLevel) {
        addEarlyPasses(Passes, Options);
      });
  PB.registerOptimizerEarlyEPCallback(
      [Options](ModulePassManager &Passes, auto...) {
        addMiddlePasses(Passes, Options);
      });
  PB.registerOptimizerLastEPCallback(
      [Options](ModulePassManager &Passes, auto...) {
        addLatePasses(Passes, Options);
      });
}

extern "C" LLVM_ATTRIBUTE_WEAK
    LLVM_ATTRIBUTE_VISIBILITY_DEFAULT PassPluginLibraryInfo
    llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "tmdb", TMDB_VERSION,
          [](PassBuilder &PB) { registerPasses(PB, {}); }};
}
