// Rewords Clang's diagnostics about code that the BlockRewriter wrote.
#ifndef TMDB_CLANG_PLUGIN_DIAGNOSTICFILTER_H
#define TMDB_CLANG_PLUGIN_DIAGNOSTICFILTER_H

#include "clang/Basic/Diagnostic.h"
#include "llvm/ADT/DenseSet.h"

namespace tmdb {

/// Intercepts Clang's diagnostics from the first block until `detach`, and
/// passes them on to the original consumer.
class DiagnosticFilter : public clang::DiagnosticConsumer {
public:
  explicit DiagnosticFilter(clang::DiagnosticsEngine &Diags) : Diags(Diags) {}
  ~DiagnosticFilter() override { detach(); }

  /// Notes the location of a block's keyword, which all the tokens that are
  /// generated for the block share.
  void noteBlock(clang::SourceLocation Keyword);

  /// Restores the original consumer. Call it when parsing ends, since Clang
  /// then asks its consumer for the numbers of errors and warnings.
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
