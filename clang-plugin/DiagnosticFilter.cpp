// Clang's diagnostics may speak of a block's guard variable, or of the `if`
// around a block that may cancel. The user wrote neither, so these diagnostics
// are reworded to speak of the transaction.
#include "clang-plugin/DiagnosticFilter.h"

#include "clang/Basic/DiagnosticSema.h"
#include "llvm/ADT/SmallString.h"

#define TMDB_NEEDS_CLANG
#include "passes/LLVMVersions.h"

using namespace clang;
using namespace tmdb;

void DiagnosticFilter::noteBlock(SourceLocation Keyword) {
  Blocks.insert(Keyword);
  if (Next)
    return;
  Next = Diags.getClient();
  Owned = Diags.takeClient();
  Diags.setClient(this, /*ShouldOwnClient=*/false);
}

void DiagnosticFilter::detach() {
  if (Next)
    Diags.setClient(std::exchange(Next, nullptr), Owned.release() != nullptr);
}

/// The new format for a diagnostic, which takes the same arguments as the
/// original. Empty if the original can stay.
static StringRef rewording(unsigned Id) {
  switch (Id) {
  case diag::note_protected_by_cleanup:
    return "jump enters a transaction";
  case diag::note_exits_cleanup:
    return "jump exits a transaction";
  case diag::warn_sometimes_uninit_var:
    return "variable %0 is %select{used|captured}1 uninitialized whenever this "
           "transaction %select{commits|is cancelled}4";
  default:
    return {};
  }
}

void DiagnosticFilter::HandleDiagnostic(DiagnosticsEngine::Level Level,
                                        const Diagnostic &Info) {
  const bool IsAtBlock =
      Info.getLocation().isValid() && Blocks.contains(Info.getLocation());
  if (IsAtBlock && Info.getID() == diag::note_uninit_fixit_remove_cond)
    return;
  const StringRef Format = IsAtBlock ? rewording(Info.getID()) : "";
  if (Format.empty())
    return Next->HandleDiagnostic(Level, Info);

  SmallString<128> Text;
  Info.FormatDiagnostic(Format.begin(), Format.end(), Text);
  forwardReworded(*Next, Level, Info, Text);
}
