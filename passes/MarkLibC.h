// Tells the C library's functions from the program's.
#ifndef TMDB_PASSES_MARKLIBC_H
#define TMDB_PASSES_MARKLIBC_H

#include "passes/Passes.h"

#include "llvm/ADT/StringSet.h"

#include <memory>

namespace tmdb {

/// Puts attr::OfLibC on the declarations of the C library's functions. No other
/// file can supply a clone of one, and the user cannot annotate it.
struct MarkLibCPass : RequiredPass<MarkLibCPass> {
  explicit MarkLibCPass(std::shared_ptr<const llvm::StringSet<>> OwnFunctions)
      : OwnFunctions(std::move(OwnFunctions)) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
  /// As in PipelineOptions.
  std::shared_ptr<const llvm::StringSet<>> OwnFunctions;
};

} // namespace tmdb

#endif
