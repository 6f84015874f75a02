// Builds the passes' diagnostics from IR.
#ifndef TMDB_PASSES_REPORTING_H
#define TMDB_PASSES_REPORTING_H

#include "passes/Diagnostics.h"

namespace llvm {
class DILocation;
class DIScope;
class Function;
class Instruction;
class LLVMContext;
} // namespace llvm

namespace tmdb {

/// The file of Scope, with its directory.
std::string fullPath(const llvm::DIScope &Scope);

/// An instruction with no line of its own is placed at its function.
SourcePosition positionOf(const llvm::Instruction &I);
SourcePosition positionOf(const llvm::Function &F);
SourcePosition positionOf(const llvm::DILocation &Location);

/// F's qualified name without parameters. For a block's body, that is the name
/// of the enclosing function.
std::string sourceName(const llvm::Function &F);

void report(llvm::LLVMContext &Context, const DiagnosticSink &Sink,
            const Diagnostic &D);

} // namespace tmdb

#endif
