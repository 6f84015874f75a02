// `tmdb gdb` and `tmdb lldb` replace this process with the debugger, and have
// it load the script that adds tmdb's commands.

#include "utils/tmdb/Subcommands.h"

#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Program.h"

#include <unistd.h>

using namespace llvm;

namespace tmdb {

static Expected<std::string> findScript(StringRef Name) {
  const std::string Path = installationFolder() + "/share/tmdb/" + Name.str();
  if (const std::error_code Failure =
          sys::fs::access(Path, sys::fs::AccessMode::Exist))
    return createFileError(Path, Failure);
  return Path;
}

/// Runs the first of Names that is on PATH. Returns only on failure.
static Error execute(ArrayRef<StringRef> Names, Arguments Ours,
                     Arguments Given) {
  for (const StringRef Name : Names) {
    const ErrorOr<std::string> Program = sys::findProgramByName(Name);
    if (!Program)
      continue;
    std::vector<const char *> Argv = {Program->c_str()};
    append_range(Argv, Ours);
    append_range(Argv, Given);
    Argv.push_back(nullptr);
    execv(Argv.front(), const_cast<char **>(Argv.data()));
    return createFileError(*Program, errnoAsErrorCode());
  }
  return createStringError("cannot find " + Names.front() +
                           " on PATH; install the package of that name");
}

Expected<int> runGdb(Arguments Given) {
  Expected<std::string> Script = findScript("tmdb_gdb.py");
  if (!Script)
    return Script.takeError();
  return execute({"gdb"}, {"-ix", Script->c_str()}, Given);
}

static std::string quoteForLldb(StringRef Text) {
  std::string Quoted = "\"";
  for (const char Character : Text) {
    if (Character == '"' || Character == '\\')
      Quoted += '\\';
    Quoted += Character;
  }
  return Quoted + '"';
}

Expected<int> runLldb(Arguments Given) {
  Expected<std::string> Script = findScript("tmdb_lldb.py");
  if (!Script)
    return Script.takeError();
  const std::string Import = "command script import " + quoteForLldb(*Script);
  return execute({"lldb-22", "lldb"}, {"-O", Import.c_str()}, Given);
}

} // namespace tmdb
