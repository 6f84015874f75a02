// The linker's wrapper, which Clang runs in place of the linker. It adds the
// clones of the functions that blocks call in other files.
// passes/EmbeddedCode.h describes what the compiler leaves in each object file
// for that.
//
// 1. The real linker links as it was asked to, and lists the files that it
//    used.
// 2. Inputs.h reads those files, and the code that is embedded in them.
// 3. Reachability.h follows the calls from each block across files. It reports
//    unsafe calls, and finds the functions that lack a clone.
// 4. Recompile.h compiles those clones from the embedded code.
// 5. If there were any, the real linker links again, with the new objects.
//
// A shared library gets clones of all that it exports, and the notes of
// LibraryNotes.h for later links. A partial link, or one without tmdb's
// runtime, goes straight to the real linker.

#include "utils/wrapper/Execute.h"
#include "utils/wrapper/linker/Recompile.h"

#include "llvm/Support/CommandLine.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/FileUtilities.h"
#include "llvm/Support/Path.h"
#include "llvm/Support/Program.h"
#include "llvm/Support/Signals.h"

using namespace llvm;
using namespace tmdb;

using Arguments = std::vector<std::string>;

static bool hasAny(const Arguments &Given,
                   std::initializer_list<StringRef> Options) {
  return any_of(Given,
                [&](StringRef Each) { return is_contained(Options, Each); });
}

static constexpr StringRef OwnTarget = TMDB_PROCESSOR "-linux-gnu";

/// Clang names the kind of output after -m.
static StringRef targetOf(const Arguments &Given) {
  return hasAny(Given, {"aarch64linux"}) ? StringRef("aarch64-linux-gnu")
         : hasAny(Given, {"elf_x86_64"}) ? StringRef("x86_64-linux-gnu")
                                         : OwnTarget;
}

/// Finds the real linker where Clang would have looked for it. GNU's linker for
/// another processor has the target in front of its name.
static std::string findLinker(StringRef Name, StringRef Target) {
  ErrorOr<std::string> Found = std::errc::no_such_file_or_directory;
  if (Target != OwnTarget)
    Found = sys::findProgramByName((Target + "-" + Name).str());
  if (!Found)
    Found = sys::findProgramByName(Name, {TMDB_LLVM_BINDIR});
  if (!Found)
    Found = sys::findProgramByName(Name);
  if (!Found)
    Check(createStringError("cannot find the linker '" + Name + "'"));
  return *Found;
}

/// After a failed link for another processor, says so if its runtime is
/// missing.
static void noteMissingRuntime(const Twine &LibDir, StringRef Target) {
  if (Target != OwnTarget && !sys::fs::exists(LibDir + "/" + Target))
    errs() << "tmdb: note: there is no runtime for " << Target << " in "
           << LibDir << '/' << Target
           << "; docs/install.md says how to build and install one\n";
}

static bool namesRuntime(StringRef Argument) {
  const StringRef File = sys::path::filename(Argument);
  return File.starts_with("-ltmdb_rt") || File.starts_with("tmdb_rt") ||
         File.contains("libtmdb_rt");
}

static std::string outputOf(const Arguments &Given) {
  const auto Option = find(reverse(drop_end(Given)), "-o");
  return Option.base() == Given.begin() ? "a.out" : *Option.base();
}

static bool link(const std::string &Linker, Arguments Given, StringRef Output,
                 std::optional<StringRef> Errors) {
  Check(useResponseFileIfTooLong(Linker, Given));
  SmallVector<StringRef> Command = {Linker};
  append_range(Command, Given);
  std::string Failure;
  const int Status =
      sys::ExecuteAndWait(Linker, Command, std::nullopt,
                          {std::nullopt, Output, Errors}, 0, 0, &Failure);
  if (Status < 0)
    errs() << "tmdb: error: " << Linker << ": " << Failure << '\n';
  return Status == 0;
}

/// Links with `--trace`, which prints each file that is used, and adds those
/// files to Used. Whatever else the linker prints is passed on.
static bool linkAndListInputs(const std::string &Linker, Arguments Given,
                              Inputs &Used) {
  const bool UserWantsList = hasAny(Given, {"-t", "--trace", "-trace"});
  // GNU ld names the members of archives only if it gets the option twice.
  Given.insert(Given.end(), 2, "--trace");
  const std::string List = temporaryFile("txt");
  const bool IsLinked = link(Linker, std::move(Given), List, std::nullopt);
  const std::string Text = contentsOf(List);
  for (StringRef Rest = Text; !Rest.empty();) {
    StringRef Line;
    std::tie(Line, Rest) = Rest.split('\n');
    if (!Used.add(Line) || UserWantsList)
      outs() << Line << '\n';
  }
  Used.resolveAmbiguousMembers();
  return IsLinked;
}

/// The clones go just before the runtime, which they need.
static Error linkAgain(const std::string &Linker, Arguments Given,
                       const Arguments &Clones) {
  auto Runtime = std::prev(find_if(reverse(Given), namesRuntime).base());
  if (Runtime != Given.begin() && Runtime[-1] == "-l")
    --Runtime;
  Given.insert(Runtime, Clones.begin(), Clones.end());
  // This link must not overwrite the first one's dependency file, since it
  // would list the temporary objects.
  if (any_of(Given, [](StringRef Each) {
        return Each.starts_with("--dependency-file");
      }))
    Given.push_back("--dependency-file=" + temporaryFile("d"));
  // Messages are shown only on failure, since the first link has shown the
  // warnings.
  const std::string Errors = temporaryFile("txt");
  if (link(Linker, Given, /*Output=*/"", Errors))
    return Error::success();
  return createStringError("cannot link the clones:\n" + contentsOf(Errors));
}

int main(int Argc, char **Argv) {
  BumpPtrAllocator Allocator;
  SmallVector<const char *> Expanded(Argv + 1, Argv + Argc);
  Check(cl::ExpansionContext(Allocator, cl::TokenizeGNUCommandLine)
            .expandResponseFiles(Expanded));
  Arguments Given(Expanded.begin(), Expanded.end());
  const StringRef Target = targetOf(Given);
  const std::string Linker = findLinker(sys::path::filename(Argv[0]), Target);
  if (none_of(Given, namesRuntime) ||
      hasAny(Given, {"-r", "-i", "--relocatable", "--version", "--help"}))
    Check(execute(Linker, Given));

  Given.push_back(("--defsym=" + LinkCheckSymbol + "=0").str());
  Inputs Used;
  const std::string Self = sys::fs::getMainExecutable(Argv[0], nullptr);
  const StringRef LibDir = sys::path::parent_path(sys::path::parent_path(Self));
  if (!linkAndListInputs(Linker, Given, Used)) {
    noteMissingRuntime(LibDir, Target);
    return 1;
  }
  const std::string Output = outputOf(Given);
  if (Used.Units.empty() || !sys::fs::is_regular_file(Output))
    return 0;
  // The output is removed unless all goes well. Otherwise a build tool would
  // take a program that lacks its clones for finished.
  static FileRemover Unfinished(Output);
  sys::RemoveFileOnSignal(Output);

  const bool IsShared = hasAny(Given, {"-shared", "--shared", "-Bshareable"});
  Inputs Result;
  if (IsShared)
    Result.add(Output);
  Reachability Found(Used, Result.All.empty() ? nullptr : &Result.All.front());
  if (!Found.check())
    return 1;
  Expected<Arguments> Clones =
      compileClones(Used, Found, IsShared, (LibDir + "/tmdb.so").str(), Target);
  Error Failure = !Clones           ? Clones.takeError()
                  : Clones->empty() ? Error::success()
                                    : linkAgain(Linker, Given, *Clones);
  // A shared library with no clones of its own can do without the new ones,
  // since no block has asked for them yet. A block that calls it later gets an
  // error then.
  if (Failure && IsShared && none_of(Used.Units, [](const Unit &Each) {
        return Each.Code.HasClones;
      })) {
    errs() << "tmdb: warning: blocks will not be able to call " << Output
           << ": " << StringRef(toString(std::move(Failure))).rtrim() << '\n';
    Check(linkAgain(Linker, Given, {}));
  } else {
    Check(std::move(Failure));
  }
  Unfinished.releaseFile();
  return 0;
}
