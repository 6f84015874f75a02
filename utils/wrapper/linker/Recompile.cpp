// Runs Clang with the passes on each unit that has to give clones, in parallel.

#include "utils/wrapper/linker/Recompile.h"

#include "llvm/ADT/SmallVectorExtras.h"
#include "llvm/Bitcode/BitcodeWriter.h"
#include "llvm/Support/FileUtilities.h"
#include "llvm/Support/Parallel.h"
#include "llvm/Support/Program.h"
#include "llvm/Support/Signals.h"

using namespace llvm;
using namespace tmdb;

std::string tmdb::temporaryFile(StringRef Extension) {
  static std::deque<FileRemover> Removers;
  SmallString<128> Path;
  if (const std::error_code Failure =
          sys::fs::createTemporaryFile("tmdb", Extension, Path))
    Check(createFileError("a temporary file", Failure));
  Removers.emplace_back(Path);
  sys::RemoveFileOnSignal(Path);
  return Path.str().str();
}

std::string tmdb::contentsOf(const std::string &Path) {
  return Check(errorOrToExpected(MemoryBuffer::getFile(Path)))
      ->getBuffer()
      .str();
}

namespace {
struct Job {
  /// What the job compiles, for an error message.
  std::string Origin;
  std::vector<std::string> Arguments;
  std::string Object = temporaryFile("o"), Messages = temporaryFile("txt");
};
} // namespace

static std::string writeFile(StringRef Extension,
                             function_ref<void(raw_ostream &)> Write) {
  const std::string Path = temporaryFile(Extension);
  Check(writeToOutput(Path, [&](raw_ostream &Out) {
    Write(Out);
    return Error::success();
  }));
  return Path;
}

/// Notes in M which of its local and discardable definitions the program has
/// already, so that the clones refer to those and not to copies.
static Error noteProvided(Inputs &Link, const Unit &From, Module &M) {
  for (GlobalObject &Object : M.global_objects()) {
    if (Object.isDeclaration() || !Object.isDiscardableIfUnused())
      continue;
    const std::string Symbol = Object.hasLocalLinkage()
                                   ? From.Code.symbolFor(Object)
                                   : Object.getName().str();
    const Input *Definer = Link.definerOf(Symbol);
    const auto *Variable = dyn_cast<GlobalVariable>(&Object);
    if (Object.hasAvailableExternallyLinkage()) {
      // Ordinary code may always inline such a function, so that nothing
      // defines it. But a clone calls it if it is pure, and then needs a copy
      // of its own.
      if (!Definer && !Variable)
        Object.setLinkage(GlobalValue::InternalLinkage);
    } else if (Definer && !Definer->IsShared) {
      addNote(M, note::Provided, {Object.getName(), Symbol});
    } else if (Variable && Variable->hasLocalLinkage() &&
               !Variable->isConstant() && !Variable->use_empty()) {
      return createFileError(
          From.File,
          createStringError(
              "clones cannot reach its static variable '" + Object.getName() +
              "', since its hidden symbols have been removed or made local"));
    }
  }
  return Error::success();
}

/// The flags with which to compile M again. All other options are in the
/// bitcode, as attributes of its functions.
static std::vector<std::string> flagsFor(const Module &M) {
  const auto HasAny = [&](Attribute::AttrKind Kind) {
    return any_of(M, [&](const Function &F) { return F.hasFnAttribute(Kind); });
  };
  std::vector<std::string> Flags = {
      "--target=" + Triple(M.getTargetTriple()).str(),
      is_contained(readNote(M, note::OpenCalls), note::Optimized) ? "-O2"
                                                                  : "-O0",
      // The code is always position-independent, since a shifted symbol (see
      // ExposedOffset) may lie below address 0.
      M.getPIELevel() == PIELevel::Default &&
              M.getPICLevel() != PICLevel::NotPIC
          ? "-fPIC"
          : "-fPIE"};
  if (HasAny(Attribute::SanitizeAddress))
    Flags.emplace_back("-fsanitize=address");
  if (HasAny(Attribute::SanitizeThread))
    Flags.emplace_back("-fsanitize=thread");
  return Flags;
}

/// Most of a shared library's clones never run, so they should be small.
static void preferSmallCode(Module &M) {
  for (Function &F : M)
    if (!F.isDeclaration() && !F.hasOptNone()) {
      F.addFnAttr(Attribute::MinSize);
      F.addFnAttr(Attribute::OptimizeForSize);
    }
}

static Job jobFor(const LibraryNotes &Notes, StringRef Target) {
  return {"the library's notes",
          {("--target=" + Target).str(), writeFile("s", [&](raw_ostream &Out) {
             Out << ".section .note.GNU-stack,\"\",@progbits\n.section "
                 << LibraryNotes::Section << ",\"R\",@progbits\n.ascii \"";
             Out.write_escaped(Notes.write()) << "\"\n";
           })}};
}

static Error compile(const Job &Work) {
  constexpr StringLiteral Clang = TMDB_LLVM_BINDIR "/clang";
  // With carets, a diagnostic would quote the bitcode as if that were the
  // source.
  SmallVector<StringRef> Command = {Clang, "-c", "-fno-caret-diagnostics", "-o",
                                    Work.Object};
  append_range(Command, Work.Arguments);
  if (sys::ExecuteAndWait(Clang, Command, std::nullopt,
                          {std::nullopt, std::nullopt, Work.Messages}) == 0)
    return Error::success();
  return createStringError("cannot compile the clones of " + Work.Origin +
                           ":\n" + contentsOf(Work.Messages));
}

Expected<std::vector<std::string>>
tmdb::compileClones(Inputs &Link, Reachability &Found, bool IsShared,
                    const std::string &Plugin, StringRef Target) {
  std::vector<Job> Jobs;
  for (auto &[From, Functions] : Found.Wanted) {
    Module &M = From->wholeModule();
    addNote(M, note::Wanted,
            map_to_vector(Functions, [](Function *F) { return F->getName(); }));
    if (Error Failure = noteProvided(Link, *From, M))
      return Failure;
    if (IsShared && !Found.Notes.HasBlocks)
      preferSmallCode(M);
    Job &Next = Jobs.emplace_back(From->File, flagsFor(M));
    Next.Arguments.push_back("-fpass-plugin=" + Plugin);
    Next.Arguments.push_back(
        writeFile("bc", [&](raw_ostream &Out) { WriteBitcodeToFile(M, Out); }));
  }
  if (IsShared)
    Jobs.push_back(jobFor(Found.Notes, Target));

  if (Error Failure = parallelForEachError(Jobs, compile))
    return Failure;
  std::vector<std::string> Objects;
  Objects.reserve(Jobs.size());
  for (const Job &Each : Jobs)
    Objects.push_back(Each.Object);
  return Objects;
}
