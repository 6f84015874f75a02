// tmdb-clang and tmdb-clang++: replace themselves by Clang, with the plugin and
// the runtime added.

#include "utils/wrapper/CommandLine.h"

#include "utils/wrapper/Execute.h"
#include "llvm/Support/CommandLine.h"
#include "llvm/Support/Error.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Path.h"
#include "llvm/Support/Program.h"

using namespace llvm;

/// What tmdb adds to Clang's answer, if \p Arguments are only a question.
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

int main(int Argc, char **Argv) {
  // Symbolic links are resolved, so one may have any name and be anywhere.
  const std::string Self = sys::fs::getMainExecutable(Argv[0], nullptr);
  const std::string Prefix(
      sys::path::parent_path(sys::path::parent_path(Self)));
  const ExitOnError Check(sys::path::filename(Self).str() + ": error: ");

  BumpPtrAllocator Allocator;
  SmallVector<const char *> Arguments(Argv + 1, Argv + Argc);
  Check(cl::ExpansionContext(Allocator, cl::TokenizeGNUCommandLine)
            .expandResponseFiles(Arguments));

  const StringRef Clang = Self.ends_with("++") ? TMDB_LLVM_BINDIR "/clang++"
                                               : TMDB_LLVM_BINDIR "/clang";
  if (!sys::fs::can_execute(Clang))
    Check(createStringError("tmdb needs Clang " TMDB_LLVM_VERSION " at " +
                            Clang +
                            "; install the package clang-" TMDB_LLVM_VERSION));

  // Clang speaks first: build systems take the first version that they see.
  if (const StringRef More = postscriptFor(Arguments); !More.empty()) {
    if (sys::ExecuteAndWait(Clang, {Clang, Arguments.front()}) != 0)
      return 1;
    outs() << More;
    return 0;
  }
  Check(tmdb::execute(Clang.str(), tmdb::clangArguments(Arguments, Prefix)));
}
