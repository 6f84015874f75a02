// `tmunit run`. For a file, it reads the specification and hands it to the
// interpreter, in this process. For a folder, Matrix.cpp runs each file on each
// STM, in child processes. Only -D and --help are handled here. The engine
// parses all other options, so that a generated program takes the same ones.

#include "utils/tmunit/Subcommands.h"
#include "utils/tmunit/engine/Engine.h"
#include "utils/tmunit/interpreter/Interpreter.h"
#include "utils/tmunit/run/Matrix.h"

#include "llvm/Support/FileSystem.h"

using namespace llvm;
using namespace tmunit;

static void printHelp() {
  outs() << "Usage: tmunit run FILE|FOLDER [OPTION]...\n\n"
            "Runs FILE's schedules, or else its threads, or else each "
            "transaction once.\n"
            "Runs each .cfg file of FOLDER on every STM, and prints a matrix.\n"
            "The status is 0 if all holds, 1 if not, and 2 for bad input.\n\n"
            "  -D NAME=VALUE      Set a constant or a property\n"
         << tmunitOptionsHelp();
}

Expected<int> tmunit::runRun(tmdb::Arguments Given) {
  RunRequest Request;
  std::vector<std::string> Operands;
  while (!Given.empty()) {
    const char *Argument = takeFirst(Given);
    const StringRef Word = Argument;
    if (Word == "--help" || Word == "-h") {
      printHelp();
      return 0;
    }
    const bool TakesValue = Word == "-D" || tmunitOptionTakesValue(Argument);
    if (TakesValue && Given.empty())
      return tmdb::usageError("run", Word + " needs a value");
    if (Word == "--") {
      Operands.insert(Operands.end(), Given.begin(), Given.end());
      break;
    }
    if (Word.starts_with("-D")) {
      Request.Overrides.emplace_back(TakesValue ? takeFirst(Given)
                                                : Argument + 2);
    } else if (Word.starts_with("-")) {
      Request.Options.push_back(Argument);
      if (TakesValue)
        Request.Options.push_back(takeFirst(Given));
    } else {
      Operands.emplace_back(Argument);
    }
  }
  if (Operands.size() != 1)
    return tmdb::usageError("run", "name one file or folder");
  if (sys::fs::is_directory(Operands[0]))
    return runMatrix(Operands[0], Request);

  Expected<Spec> Source = loadSpec(Operands[0], Request.Overrides);
  if (!Source)
    return Source.takeError();
  return interpret(*Source, adapterFolder(), Request.Options.size(),
                   Request.Options.data());
}
