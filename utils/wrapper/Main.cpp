// tmdb-clang and tmdb-clang++: replace themselves by Clang, with the plugin and
// the runtime added.

#include "utils/wrapper/CommandLine.h"

#include "llvm/Support/CommandLine.h"
#include "llvm/Support/Error.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Path.h"
#include "llvm/Support/Program.h"

#include <sys/mman.h>
#include <unistd.h>

using namespace llvm;

/// Returns `@FILE` for a file that holds \p Arguments and vanishes with Clang.
static Expected<std::string>
writeResponseFile(ArrayRef<std::string> Arguments) {
  const int File = memfd_create("tmdb-arguments", 0);
  if (File < 0)
    return createFileError("response file", errnoAsErrorCode());
  raw_fd_ostream Stream(File, /*shouldClose=*/false);
  for (const std::string &Argument : Arguments) {
    sys::printArg(Stream, Argument, /*Quote=*/true);
    Stream << '\n';
  }
  return "@/proc/self/fd/" + std::to_string(File);
}

/// Returns only on failure.
static Error execute(std::string Program, std::vector<std::string> Arguments) {
  const std::vector<StringRef> Words(Arguments.begin(), Arguments.end());
  if (!sys::commandLineFitsWithinSystemLimits(Program, Words)) {
    Expected<std::string> ResponseFile = writeResponseFile(Arguments);
    if (!ResponseFile)
      return ResponseFile.takeError();
    Arguments = {*ResponseFile};
  }

  std::vector<char *> Argv = {Program.data()};
  for (std::string &Argument : Arguments)
    Argv.push_back(Argument.data());
  Argv.push_back(nullptr);
  execv(Program.c_str(), Argv.data());
  return createFileError(Program, errnoAsErrorCode());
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

  Check(execute(Self.ends_with("++") ? TMDB_LLVM_BINDIR "/clang++"
                                     : TMDB_LLVM_BINDIR "/clang",
                tmdb::clangArguments(Arguments, Prefix)));
}
