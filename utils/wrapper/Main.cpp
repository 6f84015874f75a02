// tmdb-clang and tmdb-clang++ are wrappers that replace themselves with Clang.
// CommandLine.h adds the arguments for the plugin, the headers and the runtime,
// which are all found relative to the wrapper's own file. Execute.h then runs
// Clang. One of those arguments makes Clang link through a second wrapper,
// which is in linker/.
//
// tmdb-clang-scan-deps does the same for clang-scan-deps, the scanner of C++
// modules, which reads a compiler's command line without running the compiler.
// CMake looks for it by that name. All three are the same program, which goes
// by the name of its file.

#include "utils/wrapper/CommandLine.h"

#include "utils/wrapper/Execute.h"
#include "llvm/Support/CommandLine.h"
#include "llvm/Support/Error.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Path.h"
#include "llvm/Support/Program.h"

using namespace llvm;

/// What tmdb prints after Clang's own output, if \p Arguments only ask for the
/// version or for help.
static StringRef postscriptFor(ArrayRef<const char *> Arguments) {
  const StringRef Question = Arguments.size() == 1 ? Arguments.front() : "";
  if (Question == "--version")
    return "tmdb " TMDB_VERSION "\n";
  if (Question == "--help" || Question == "-help")
    return "\nTMDB OPTIONS:\n"
           "  This is Clang with the plugin and runtime of tmdb " TMDB_VERSION
           ".\n"
           "  -fplugin-arg-tmdb-lockorder  Check the order of locks\n"
           "  -fplugin-arg-tmdb-strict     Require annotations across files\n"
           "  -fplugin-arg-tmdb-trace      Trace accesses outside blocks too\n"
           "  -Rpass=tmdb                  Say how each block was compiled\n";
  return "";
}

static std::string clangFor(StringRef Wrapper) {
  return Wrapper.ends_with("++") ? TMDB_LLVM_BINDIR "/clang++"
                                 : TMDB_LLVM_BINDIR "/clang";
}

/// The scanner's own options end with --, and a compiler's command follows.
static std::vector<std::string>
scannerArguments(ArrayRef<const char *> Arguments, const std::string &Prefix) {
  const ArrayRef Command =
      Arguments.drop_until([](StringRef Each) { return Each == "--"; });
  if (Command.size() < 2)
    return {Arguments.begin(), Arguments.end()};
  std::vector<std::string> Result(Arguments.begin(), Command.begin() + 1);
  Result.push_back(clangFor(Command[1]));
  append_range(Result, tmdb::clangArguments(Command.drop_front(2), Prefix));
  return Result;
}

int main(int Argc, char **Argv) {
  // Symbolic links are resolved, so a link to the wrapper may have any name and
  // be in any folder.
  const std::string Self = sys::fs::getMainExecutable(Argv[0], nullptr);
  const std::string Prefix(
      sys::path::parent_path(sys::path::parent_path(Self)));
  const ExitOnError Check(sys::path::filename(Self).str() + ": error: ");

  BumpPtrAllocator Allocator;
  SmallVector<const char *> Arguments(Argv + 1, Argv + Argc);
  Check(cl::ExpansionContext(Allocator, cl::TokenizeGNUCommandLine)
            .expandResponseFiles(Arguments));

  if (Self.ends_with("-scan-deps")) {
    const std::string Scanner = TMDB_LLVM_BINDIR "/clang-scan-deps";
    if (!sys::fs::can_execute(Scanner))
      Check(createStringError("there is no " + Scanner +
                              "; install the package "
                              "clang-tools-" TMDB_LLVM_VERSION));
    Check(tmdb::execute(Scanner, scannerArguments(Arguments, Prefix)));
  }

  const std::string Clang = clangFor(Self);
  if (!sys::fs::can_execute(Clang))
    Check(createStringError("tmdb needs Clang " TMDB_LLVM_VERSION " at " +
                            Clang +
                            "; install the package clang-" TMDB_LLVM_VERSION));

  // Clang prints first, since build systems take the first version that they
  // see.
  if (const StringRef More = postscriptFor(Arguments); !More.empty()) {
    if (sys::ExecuteAndWait(Clang, {Clang, Arguments.front()}) != 0)
      return 1;
    outs() << More;
    return 0;
  }
  Check(tmdb::execute(Clang, tmdb::clangArguments(Arguments, Prefix)));
}
