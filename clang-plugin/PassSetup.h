// Joins the passes to a compilation.
#ifndef TMDB_CLANG_PLUGIN_PASSSETUP_H
#define TMDB_CLANG_PLUGIN_PASSSETUP_H

#include "llvm/ADT/StringSet.h"

#include <memory>

namespace clang {
class CompilerInstance;
class DeclContext;
} // namespace clang

namespace tmdb {

/// Call before code generation starts. Returns whether source locations
/// are now tracked for the sake of the passes alone.
bool setUpPasses(clang::CompilerInstance &Compiler, bool LockOrder,
                 bool TraceProbes, bool Strict,
                 std::shared_ptr<const llvm::StringSet<>> OwnFunctions);

/// Collects the names for PipelineOptions::OwnFunctions. The passes cannot look
/// for them, since Clang frees its syntax tree before they run.
void collectOwnFunctions(const clang::DeclContext &Within,
                         llvm::StringSet<> &Names);

} // namespace tmdb

#endif
