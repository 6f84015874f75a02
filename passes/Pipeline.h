// Where the passes run in the default pipelines, and their names in opt.
#ifndef TMDB_PASSES_PIPELINE_H
#define TMDB_PASSES_PIPELINE_H

#include "passes/Diagnostics.h"

#include "llvm/ADT/StringSet.h"

#include <memory>

namespace llvm {
class PassBuilder;
} // namespace llvm

namespace tmdb {

struct PipelineOptions {
  DiagnosticSink Sink;
  SystemHeaderTest IsSystemHeader;
  /// The names of the C functions that the program declares outside system
  /// headers. They are its own, even if the C library has the same names.
  std::shared_ptr<const llvm::StringSet<>> OwnFunctions;
  /// Source locations were turned on only for these passes, and must be
  /// stripped once they have been used.
  bool DropLocations = false;
  /// The host will only write bitcode, for a process without the passes to
  /// compile, as under -save-temps.
  bool HostSkipsPipeline = false;
  bool Optimize = false;
  /// Whether to insert the lock probes.
  bool LockOrder = false;
  bool TraceProbes = false;
  /// Blocks may call other files' unannotated functions; see EmbeddedCode.h.
  bool OpensCalls = false;
};

void registerPasses(llvm::PassBuilder &PB, const PipelineOptions &Options);

} // namespace tmdb

#endif
