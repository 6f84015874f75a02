// Diagnostics of the plugin's own.
#ifndef TMDB_CLANG_PLUGIN_REPORT_H
#define TMDB_CLANG_PLUGIN_REPORT_H

#include "clang/Basic/Diagnostic.h"

namespace tmdb {

template <unsigned Size>
clang::DiagnosticBuilder
report(clang::DiagnosticsEngine &Diags, clang::DiagnosticsEngine::Level Level,
       clang::SourceLocation Loc, const char (&Format)[Size]) {
  return Diags.Report(Loc, Diags.getCustomDiagID(Level, Format));
}

template <unsigned Size>
clang::DiagnosticBuilder reportError(clang::DiagnosticsEngine &Diags,
                                     clang::SourceLocation Loc,
                                     const char (&Format)[Size]) {
  return report(Diags, clang::DiagnosticsEngine::Error, Loc, Format);
}

/// A warning that `-WGroup` and `-Wno-Group` control, like Clang's own.
clang::DiagnosticBuilder reportWarning(clang::DiagnosticsEngine &Diags,
                                       clang::SourceLocation Loc,
                                       llvm::StringRef Group,
                                       llvm::StringRef Format);

} // namespace tmdb

#endif
