// The table of the subcommands of `tmdb`. Subcommands.h has the overview.

#include "utils/common/Dispatch.h"
#include "utils/tmdb/Subcommands.h"

using namespace tmdb;

static constexpr Subcommand Subcommands[] = {
    {"gdb", "[ARGUMENT]...", "Run gdb with the tx and locks commands", runGdb,
     /*PassesArgumentsOn=*/true},
    {"lldb", "[ARGUMENT]...", "Run lldb with the tx and locks commands",
     runLldb, /*PassesArgumentsOn=*/true},
    {"inspect", "PID|CORE [OPTION]...",
     "Show the transactions and locks of a process or core", runInspect},
    {"profile", "[-o FILE] -- PROGRAM...",
     "Record where a program's transactions lose time", runProfile},
    {"report", "FILE [OPTION]...", "Explain a profile, and what to change",
     runReport},
    {"explore", "[OPTION]... -- PROGRAM...", "Search for a schedule that fails",
     runExplore},
    {"record", "[-o FILE] -- PROGRAM...", "Record a run, to replay it exactly",
     runRecord},
    {"replay", "FILE [OPTION]...",
     "Repeat a recording, or a schedule that explore saved", runReplay},
    {"interleave", "ORDER -- PROGRAM...",
     "Force threads through source lines in an order", runInterleave},
};

const char tmdb::ToolName[] = "tmdb";

int main(int Argc, char **Argv) {
  return dispatch(Subcommands, {Argv + 1, Argv + Argc});
}
