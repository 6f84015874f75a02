// The passes that make and use the code of EmbeddedCode.h.
#ifndef TMDB_PASSES_EMBEDDEDCODEPASSES_H
#define TMDB_PASSES_EMBEDDEDCODEPASSES_H

#include "passes/EmbeddedCode.h"
#include "passes/Passes.h"

#include <memory>

namespace tmdb {

/// What SaveCodePass hands to EmbedCodePass.
struct SavedCode {
  EmbeddedCode Code;
  /// The functions and constants that may need a symbol, by name.
  llvm::StringSet<> Locals;
};

/// Lets the file's blocks call other files' functions. It comes first.
struct OpenCallsPass : RequiredPass<OpenCallsPass> {
  OpenCallsPass(llvm::SmallVector<llvm::StringRef> HowCompiled,
                std::shared_ptr<const llvm::StringSet<>> OwnFunctions)
      : HowCompiled(std::move(HowCompiled)),
        OwnFunctions(std::move(OwnFunctions)) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
  llvm::SmallVector<llvm::StringRef> HowCompiled;
  std::shared_ptr<const llvm::StringSet<>> OwnFunctions;
};

/// Takes a copy of the module just before cloning, and keeps the optimizer from
/// changing the static variables that clones made from that copy will share.
struct SaveCodePass : RequiredPass<SaveCodePass> {
  explicit SaveCodePass(std::shared_ptr<SavedCode> Saved)
      : Saved(std::move(Saved)) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
  std::shared_ptr<SavedCode> Saved;
};

/// After all optimization: puts the copy in its section, and gives symbols to
/// the local functions and constants whose addresses the program still has.
struct EmbedCodePass : RequiredPass<EmbedCodePass> {
  explicit EmbedCodePass(std::shared_ptr<SavedCode> Saved)
      : Saved(std::move(Saved)) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
  std::shared_ptr<SavedCode> Saved;
};

/// In a copy that has just been cloned: drops all that the program has already.
struct KeepClonesPass : RequiredPass<KeepClonesPass> {
  KeepClonesPass() = default;
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
};

/// In such a copy, after all optimization: allows for ExposedOffset.
struct BindExposedPass : RequiredPass<BindExposedPass> {
  BindExposedPass() = default;
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
};

} // namespace tmdb

#endif
