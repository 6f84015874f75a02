// The options of the lock-order checker.
#ifndef TMDB_LOCKORDER_OPTIONS_H
#define TMDB_LOCKORDER_OPTIONS_H

#include "support/Options.h"

namespace tmdb {

enum class CyclesOption : uint8_t { Possible, All, Threads };
TMDB_SPELLINGS(CyclesOption, "possible", "all", "threads");

namespace lockorder::options {

TMDB_TOOL_OPTION(
    CyclesOption, Cycles, "lock_cycles", CyclesOption::Possible,
    "Report the lock-order cycles that can block (possible), every one "
    "(all), or those seen with a thread for each edge (threads).");
TMDB_TOOL_OPTION(
    bool, Continue, "lock_continue", false,
    "Report each lock problem once, go on, and exit with 66 at the end.");
TMDB_TOOL_OPTION(
    bool, Hang, "lock_hang", false,
    "With lock_continue, let a real deadlock hang rather than exit.");
TMDB_TOOL_OPTION(
    const char *, Suppressions, "lock_suppressions", "",
    "A file of KIND:PATTERN lines, for lock reports to leave out.");
TMDB_TOOL_OPTION(const char *, Json, "lock_json", "",
                 "A file for lock reports as JSON, one a line; - puts them on "
                 "standard error instead of the text.");
TMDB_TOOL_OPTION(
    const char *, Print, "lock_print", "",
    "Views to print at exit, joined by +: threads, hierarchy, order, "
    "log.");
TMDB_TOOL_OPTION(const char *, Graph, "lock_graph", "",
                 "A file for the lock order at exit, as a Graphviz graph.");
TMDB_TOOL_OPTION(
    bool, FullStacks, "lock_full_stacks", false,
    "Show the library's frames in lock reports, and whole C++ names.");
TMDB_TOOL_OPTION(uint32_t, Log, "lock_log", 64,
                 "How many of each thread's latest lock operations to keep.");

} // namespace lockorder::options
} // namespace tmdb

#endif
