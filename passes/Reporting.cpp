// Builds the passes' diagnostics from IR.
#include "passes/Reporting.h"

#include "passes/CloneNames.h"
#include "passes/Passes.h"

#include "llvm/ADT/SmallString.h"
#include "llvm/Demangle/Demangle.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/Function.h"
#include "llvm/Support/Path.h"

#include <cstdlib>

#define TMDB_NEEDS_IR
#include "passes/LLVMVersions.h"

using namespace llvm;

std::string tmdb::fullPath(const DIScope &Scope) {
  SmallString<256> Path;
  if (!sys::path::is_absolute(Scope.getFilename()))
    Path = Scope.getDirectory();
  sys::path::append(Path, Scope.getFilename());
  sys::path::remove_dots(Path);
  return Path.str().str();
}

tmdb::SourcePosition tmdb::positionOf(const Instruction &I) {
  const DILocation *Location = I.getDebugLoc();
  if (!Location || !Location->getLine())
    return positionOf(*I.getFunction());
  return positionOf(*Location);
}

tmdb::SourcePosition tmdb::positionOf(const DILocation &Location) {
  return {fullPath(*Location.getScope()), Location.getLine(),
          Location.getColumn()};
}

tmdb::SourcePosition tmdb::positionOf(const Function &F) {
  const DISubprogram *Subprogram = F.getSubprogram();
  if (!Subprogram)
    return {};
  return {fullPath(*Subprogram), Subprogram->getLine(), 1};
}

std::string tmdb::sourceName(const Function &F) {
  if (F.hasFnAttribute(attr::Body))
    return F.getFnAttribute(attr::Body).getValueAsString().str();
  // A suffix names a version for some processor, or the dispatcher of those.
  std::string Symbol = originalName(F);
  if (!F.isIntrinsic())
    Symbol = StringRef(Symbol).split('.').first.str();
  ItaniumPartialDemangler Demangler;
  if (Demangler.partialDemangle(Symbol.c_str()))
    return Symbol;
  char *Name = Demangler.getFunctionName(nullptr, nullptr);
  std::string Result = Name ? Name : demangle(Symbol);
  std::free(Name);
  return Result;
}

static void diagnose(LLVMContext &Context, const tmdb::Message &M,
                     DiagnosticSeverity Severity) {
  std::string Text = M.Text;
  if (M.Where.Line)
    Text = (M.Where.File + ":" + Twine(M.Where.Line) + ":" +
            Twine(M.Where.Column) + ": " + M.Text)
               .str();
  Context.diagnose(tmdb::PlainDiagnostic(Text, Severity));
}

void tmdb::report(LLVMContext &Context, const DiagnosticSink &Sink,
                  const Diagnostic &D) {
  if (Sink)
    return Sink(D);
  diagnose(Context, D.Main,
           D.Severity == Diagnostic::Error ? DS_Error : DS_Warning);
  for (const Message &Note : D.Notes)
    diagnose(Context, Note, DS_Note);
}
