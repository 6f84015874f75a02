// What the passes need of Clang: source locations, which headers are the
// system's, and a way to show diagnostics.
#include "clang-plugin/PassSetup.h"

#include "clang-plugin/Report.h"
#include "passes/Pipeline.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/Decl.h"
#include "clang/Basic/SourceManager.h"
#include "clang/Basic/SourceManagerInternals.h"
#include "clang/Frontend/CompilerInstance.h"
#include "clang/Lex/HeaderSearch.h"
#include "clang/Lex/Preprocessor.h"
#include "llvm/ADT/StringSet.h"
#include "llvm/Support/Path.h"

using namespace clang;
using namespace tmdb;

/// Invalid if the position is in no file that was read, as after `#line`.
static SourceLocation findLocation(const SourceManager &Sources,
                                   const SourcePosition &Where) {
  const OptionalFileEntryRef File =
      Sources.getFileManager().getOptionalFileRef(Where.File);
  if (!File || !Where.Line)
    return {};
  const SourceLocation Loc = Sources.translateFileLineCol(
      &File->getFileEntry(), Where.Line, std::max(Where.Column, 1U));
  return Loc.isValid() && Sources.getPresumedLineNumber(Loc) == Where.Line
             ? Loc
             : SourceLocation();
}

static void show(CompilerInstance &Compiler, DiagnosticsEngine::Level Level,
                 const Message &M) {
  const SourceLocation Loc = findLocation(Compiler.getSourceManager(), M.Where);
  if (Loc.isValid() || !M.Where.Line)
    report(Compiler.getDiagnostics(), Level, Loc, "%0") << M.Text;
  else
    report(Compiler.getDiagnostics(), Level, Loc, "%0:%1:%2: %3")
        << M.Where.File << M.Where.Line << M.Where.Column << M.Text;
}

namespace {

/// A SystemHeaderTest, for use once the whole file has been read.
class SystemHeaders {
public:
  explicit SystemHeaders(CompilerInstance &Compiler) : Compiler(&Compiler) {}

  bool operator()(const std::string &Path) {
    if (!Marked)
      readLineMarkers();
    auto [Entry, IsNew] = Known.try_emplace(Path);
    if (IsNew)
      Entry->second = Marked->contains(absolute(Path)) || wasIncluded(Path);
    return Entry->second;
  }

private:
  std::string absolute(StringRef Path) const {
    SmallString<256> Result(Path);
    Compiler->getFileManager().makeAbsolutePath(Result);
    llvm::sys::path::remove_dots(Result);
    return Result.str().str();
  }

  /// Finds the system headers among the line markers, which are all that
  /// preprocessed source keeps of its headers.
  void readLineMarkers() {
    Marked.emplace();
    LineTableInfo &Table = Compiler->getSourceManager().getLineTable();
    llvm::StringSet<> Seen;
    // Only a file's first marker counts. The expansion of a system macro gives
    // the user's own file a system marker too, but never as its first.
    for (const auto &[File, Markers] : Table)
      for (const LineEntry &Marker : Markers)
        if (Marker.FilenameID >= 0 &&
            Seen.insert(Table.getFilename(Marker.FilenameID)).second &&
            SrcMgr::isSystem(Marker.FileKind))
          Marked->insert(absolute(Table.getFilename(Marker.FilenameID)));
  }

  bool wasIncluded(StringRef Path) const {
    const OptionalFileEntryRef File =
        Compiler->getFileManager().getOptionalFileRef(Path);
    const HeaderSearch &Search =
        Compiler->getPreprocessor().getHeaderSearchInfo();
    const HeaderFileInfo *Info =
        File ? Search.getExistingFileInfo(*File) : nullptr;
    return Info && Info->DirInfo != SrcMgr::C_User;
  }

  CompilerInstance *Compiler;
  std::optional<llvm::StringSet<>> Marked;
  llvm::StringMap<bool> Known;
};

} // namespace

void tmdb::collectOwnFunctions(const DeclContext &Within,
                               llvm::StringSet<> &Names) {
  const SourceManager &Sources =
      Within.getParentASTContext().getSourceManager();
  for (const Decl *Each : Within.noload_decls())
    if (const auto *Group = dyn_cast<LinkageSpecDecl>(Each))
      collectOwnFunctions(*Group, Names);
    // Clang declares the functions that it has built in by itself.
    else if (const auto *F = dyn_cast<FunctionDecl>(Each);
             F && F->getIdentifier() && F->isFirstDecl() && !F->isImplicit() &&
             !Sources.isInSystemHeader(F->getLocation()) && F->isExternC())
      Names.insert(F->getName());
}

/// Turns on the tracking of source locations, and returns whether it was off.
/// Clang turns it on by itself for gcov.
static bool turnOnLocations(CodeGenOptions &Options) {
  if (Options.getDebugInfo() != llvm::codegenoptions::NoDebugInfo ||
      !Options.CoverageNotesFile.empty() || !Options.CoverageDataFile.empty())
    return false;
  Options.setDebugInfo(llvm::codegenoptions::LocTrackingOnly);
  Options.DebugColumnInfo = true;
  return true;
}

bool tmdb::setUpPasses(CompilerInstance &Compiler, bool LockOrder,
                       bool TraceProbes, bool Strict,
                       std::shared_ptr<const llvm::StringSet<>> OwnFunctions) {
  CodeGenOptions &CodeGen = Compiler.getCodeGenOpts();
  PipelineOptions Options;
  Options.DropLocations = turnOnLocations(CodeGen);
  Options.HostSkipsPipeline =
      CodeGen.DisableLLVMPasses && !CodeGen.SaveTempsFilePrefix.empty();
  Options.Optimize = CodeGen.OptimizationLevel != 0;
  Options.LockOrder = LockOrder;
  Options.TraceProbes = TraceProbes;
  Options.OpensCalls = !Strict;
  Options.IsSystemHeader = SystemHeaders(Compiler);
  Options.OwnFunctions = std::move(OwnFunctions);
  // `tmdb interleave` counts how often a thread visits a line, and these
  // optimizations would merge several visits into one.
  if (TraceProbes) {
    CodeGen.UnrollLoops = false;
    CodeGen.VectorizeLoop = false;
    CodeGen.VectorizeSLP = false;
  }
  // The lock probes need the lifetime markers of variables, even at -O0.
  // Without ASan, adding those is all that this option does.
  if (LockOrder && !Compiler.getLangOpts().Sanitize.hasOneOf(
                       SanitizerKind::Address | SanitizerKind::KernelAddress))
    CodeGen.SanitizeAddressUseAfterScope = true;
  Options.Sink = [&Compiler](const tmdb::Diagnostic &D) {
    show(Compiler,
         D.Severity == tmdb::Diagnostic::Error ? DiagnosticsEngine::Error
                                               : DiagnosticsEngine::Warning,
         D.Main);
    for (const Message &Note : D.Notes)
      show(Compiler, DiagnosticsEngine::Note, Note);
  };
  CodeGen.PassBuilderCallbacks.emplace_back(
      [Options](llvm::PassBuilder &PB) { registerPasses(PB, Options); });
  return Options.DropLocations;
}
