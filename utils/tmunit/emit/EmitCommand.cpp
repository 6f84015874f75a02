// `tmunit emit-c`: writes a specification as a C program.

#include "utils/tmunit/Subcommands.h"
#include "utils/tmunit/emit/Emit.h"

using namespace llvm;

static constexpr char Help[] =
    R"(Usage: tmunit emit-c FILE [OPTION]...

Writes a standalone C program that behaves as `tmunit run FILE` does, and takes
the same options except -D. Build it with `cc -O2 -pthread`.

  -o FILE        Write the program here, not to standard output
  -D NAME=VALUE  Set a constant or a property; may be repeated
)";

Expected<int> tmunit::runEmitC(tmdb::Arguments Given) {
  std::vector<std::string> Overrides;
  const auto Emit = [&](const std::string &Path) -> Expected<std::string> {
    Expected<Spec> Source = loadSpec(Path, Overrides);
    if (!Source)
      return Source.takeError();
    return emitC(*Source, adapterFolder());
  };
  return runConverter({"emit-c", Help, "specification", {{"-D", &Overrides}}},
                      Given, Emit);
}
