// Where the passes run in the default pipelines, and their names in opt.
#include "passes/Pipeline.h"

#include "passes/Passes.h"

#include "llvm/IR/DebugInfo.h"
#include "llvm/Passes/PassBuilder.h"
#include "llvm/Plugins/PassPlugin.h"

using namespace llvm;
using namespace tmdb;

namespace {

/// Drops source locations as soon as no clone is left to need them.
struct DropLocationsPass : RequiredPass<DropLocationsPass> {
  DropLocationsPass() = default;
  PreservedAnalyses run(Module &M, ModuleAnalysisManager &) {
    if (none_of(M, [](Function &F) {
          return F.hasFnAttribute(attr::NeedsBarriers);
        }))
      StripDebugInfo(M);
    return PreservedAnalyses::all();
  }
};

bool addPassNamed(StringRef Name, ModulePassManager &Passes,
                  const DiagnosticSink &Sink) {
  if (Name == "tmdb-outline")
    Passes.addPass(OutlineBlocksPass(Sink));
  else if (Name == "tmdb-check")
    Passes.addPass(CheckSafetyPass(Sink));
  else if (Name == "tmdb-clone")
    Passes.addPass(CloneFunctionsPass());
  else if (Name == "tmdb-barriers")
    Passes.addPass(InsertBarriersPass());
  else if (Name == "tmdb-inline")
    Passes.addPass(InlineBarriersPass());
  else if (Name == "tmdb-register")
    Passes.addPass(RegisterModulePass());
  else
    return false;
  return true;
}

} // namespace

void tmdb::registerPasses(PassBuilder &PB, const PipelineOptions &Options) {
  PB.registerPipelineParsingCallback(
      [Options](StringRef Name, ModulePassManager &Passes,
                ArrayRef<PassBuilder::PipelineElement>) {
        return addPassNamed(Name, Passes, Options.Sink);
      });

  // Only before any optimization does a block hold exactly what its source did.
  PB.registerPipelineStartEPCallback(
      [Options](ModulePassManager &Passes, OptimizationLevel) {
        Passes.addPass(OutlineBlocksPass(Options.Sink));
        Passes.addPass(CheckSafetyPass(Options.Sink));
        Passes.addPass(CloneFunctionsPass());
        if (Options.DropLocations)
          Passes.addPass(DropLocationsPass());
      });
  // After inlining and SROA have removed most accesses, and before the
  // vectorizer invents masked ones.
  PB.registerOptimizerEarlyEPCallback([Options](ModulePassManager &Passes,
                                                OptimizationLevel,
                                                ThinOrFullLTOPhase) {
    Passes.addPass(InsertBarriersPass());
    if (Options.DropLocations)
      Passes.addPass(DropLocationsPass());
  });
  // The optimizer has nothing to add to the fast paths, so it is spared them.
  PB.registerOptimizerLastEPCallback(
      [](ModulePassManager &Passes, OptimizationLevel, ThinOrFullLTOPhase) {
        Passes.addPass(InlineBarriersPass());
        Passes.addPass(RegisterModulePass());
      });
}

extern "C" LLVM_ATTRIBUTE_WEAK
    LLVM_ATTRIBUTE_VISIBILITY_DEFAULT PassPluginLibraryInfo
    llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "tmdb", TMDB_VERSION,
          [](PassBuilder &PB) { registerPasses(PB, {}); }};
}
