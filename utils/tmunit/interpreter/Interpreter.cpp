// Compiles a specification to register code, and hands it to the engine.

#include "utils/tmunit/interpreter/Interpreter.h"
#include "utils/tmunit/interpreter/Bytecode.h"

#include <algorithm>

using namespace tmunit;

namespace {
struct Interpreted {
  Interpreted(const Spec &Given, const std::string &AdapterFolder)
      : Source(Given), Layout(Source, AdapterFolder) {
    // A thread's temporary registers follow its locals, so they need room too.
    size_t LocalWords = Layout.localWords();
    Program = Layout.describe([&](const Routine &Each) -> TmunitCode {
      const Bytecode &Code = Routines.emplace_back(compile(Each, Layout));
      if (Each.Context == Routine::Outside)
        return {executeOutside, &Code};
      LocalWords = std::max<size_t>(LocalWords, Code.Registers);
      return {executeInThread, &Code};
    });
    Program.LocalWords = LocalWords;
  }

  const Spec Source;
  Tables Layout;
  std::deque<Bytecode> Routines;
  TmunitProgram Program;
};
} // namespace

int tmunit::interpret(const Spec &Source, const std::string &AdapterFolder,
                      int Count, const char *const *Arguments) {
  // This is never freed, because a thread whose step did not end goes on
  // running the code until the process exits.
  static const auto *const Loaded = new Interpreted(Source, AdapterFolder);
  return tmunitMain(&Loaded->Program, Count, Arguments);
}
