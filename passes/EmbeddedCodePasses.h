// The passes that embed a file's code, and those that compile it again at link
// time. EmbeddedCode.h describes the scheme. The first three are in
// EmbedCode.cpp, and the last two in KeepClones.cpp.
#ifndef TMDB_PASSES_EMBEDDEDCODEPASSES_H
#define TMDB_PASSES_EMBEDDEDCODEPASSES_H

#include "passes/EmbeddedCode.h"
#include "passes/Passes.h"

#include <memory>

namespace tmdb {

/// What SaveCodePass hands to EmbedCodePass.
struct SavedCode {
  EmbeddedCode Code;
  /// The names of the functions and constants that clones made at link time may
  /// have to refer to, and that then need a symbol.
  llvm::StringSet<> Locals;
};

/// Notes that the file's blocks may call other files' functions, except those
/// of the C library. It runs before all other passes.
struct OpenCallsPass : RequiredPass<OpenCallsPass> {
  explicit OpenCallsPass(llvm::SmallVector<llvm::StringRef> HowCompiled)
      : HowCompiled(std::move(HowCompiled)) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
  llvm::SmallVector<llvm::StringRef> HowCompiled;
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

/// At link time, just after cloning: drops every definition that the program
/// has already, so that only the new clones are left.
struct KeepClonesPass : RequiredPass<KeepClonesPass> {
  KeepClonesPass() = default;
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
};

/// At link time, after all optimization: subtracts ExposedOffset from each
/// reference to a shifted symbol, which gives the real address.
struct BindExposedPass : RequiredPass<BindExposedPass> {
  BindExposedPass() = default;
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
};

} // namespace tmdb

#endif
