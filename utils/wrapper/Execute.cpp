// Passes a command line of any length.

#include "utils/wrapper/Execute.h"

#include "llvm/Support/Program.h"

#include <sys/mman.h>
#include <unistd.h>

using namespace llvm;

Error tmdb::useResponseFileIfTooLong(const std::string &Program,
                                     std::vector<std::string> &Arguments) {
  const std::vector<StringRef> Words(Arguments.begin(), Arguments.end());
  if (sys::commandLineFitsWithinSystemLimits(Program, Words))
    return Error::success();
  // A file in memory needs no removing: it vanishes with the last process that
  // has it open.
  const int File = memfd_create("tmdb-arguments", 0);
  if (File < 0)
    return createFileError("response file", errnoAsErrorCode());
  raw_fd_ostream Stream(File, /*shouldClose=*/false);
  for (const std::string &Argument : Arguments) {
    sys::printArg(Stream, Argument, /*Quote=*/true);
    Stream << '\n';
  }
  Arguments = {"@/proc/self/fd/" + std::to_string(File)};
  return Error::success();
}

Error tmdb::execute(std::string Program, std::vector<std::string> Arguments) {
  if (Error Failure = useResponseFileIfTooLong(Program, Arguments))
    return Failure;

  std::vector<char *> Argv = {Program.data()};
  for (std::string &Argument : Arguments)
    Argv.push_back(Argument.data());
  Argv.push_back(nullptr);
  execv(Program.c_str(), Argv.data());
  return createFileError(Program, errnoAsErrorCode());
}
