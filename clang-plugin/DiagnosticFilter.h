// Rewords Clang's diagnostics about code that the BlockRewriter wrote.
#ifndef TMDB_CLANG_PLUGIN_DIAGNOSTICFILTER_H
#define TMDB_CLANG_PLUGIN_DIAGNOSTICFILTER_H

#include "clang/Basic/Diagnostic.h"
#include "llvm/ADT/DenseSet.h"

namespace tmdb {

/// Stands before the engine's consumer from the first block until `detach`.
class DiagnosticFilter : public clang::DiagnosticConsumer {
public:
  explicit DiagnosticFilter(clang::DiagnosticsEngine &Diags) : Diags(Diags) {}
  ~DiagnosticFilter() override { detach(); }

  /// All that is written for a block has the location of its keyword.
  void noteBlock(clang::SourceLocation Keyword);

  /// Call when parsing ends: Clang asks the consumer for its counts.
  void detach();

  void HandleDiagnostic(clang::DiagnosticsEngine::Level Level,
                        const clang::Diagnostic &Info) override;

  bool IncludeInDiagnosticCounts() const override {
    return Next->IncludeInDiagnosticCounts();
  }

private:
  clang::DiagnosticsEngine &Diags;
  clang::DiagnosticConsumer *Next = nullptr;
  std::unique_ptr<clang::DiagnosticConsumer> Owned;
  llvm::DenseSet<clang::SourceLocation> Blocks;
};

} // namespace tmdb

#endif
