// The table of `tmunit`'s subcommands. Subcommands.h has an overview.

#include "utils/common/Dispatch.h"
#include "utils/tmunit/Subcommands.h"

using namespace tmunit;

static constexpr tmdb::Subcommand Subcommands[] = {
    {"run", "FILE|FOLDER [OPTION]...",
     "Run a specification, or a folder of them on every STM", runRun},
    {"emit-c", "FILE [OPTION]...", "Write a specification as a C program",
     runEmitC},
    {"trace", "[-o FILE] -- PROGRAM [ARGUMENT]...",
     "Record the accesses in a program's sections", runTrace},
    {"model", "TRACE [OPTION]...", "Turn a trace into a workload", runModel},
};

const char tmdb::ToolName[] = "tmunit";

int main(int Argc, char **Argv) {
  return tmdb::dispatch(Subcommands, {Argv + 1, Argv + Argc});
}
