// Puts a custom warning in one of Clang's groups.
#include "clang-plugin/Report.h"

using namespace clang;

DiagnosticBuilder tmdb::reportWarning(DiagnosticsEngine &Diags,
                                      SourceLocation Loc, StringRef Group,
                                      StringRef Format) {
  return Diags.Report(
      Loc, Diags.getDiagnosticIDs()->getCustomDiagID(
               {diag::Severity::Warning, Format.str(),
                DiagnosticIDs::CLASS_WARNING, /*ShowInSystemHeader=*/false,
                /*ShowInSystemMacro=*/true,
                DiagnosticIDs::getGroupForWarningOption(Group)}));
}
