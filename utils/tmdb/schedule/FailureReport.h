// Tells what failed, where, and through which switches.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_FAILUREREPORT_H
#define TMDB_UTILS_TMDB_SCHEDULE_FAILUREREPORT_H

#include "utils/tmdb/schedule/Launcher.h"

namespace tmdb::schedule {

/// As in `a.c:10`, escaped; empty if the line is unknown.
std::string fileAndLine(const Place &At);
/// The text of the line, escaped and shortened; empty if it cannot be read.
std::string sourceOf(const Place &At);

/// As in `a crash (SIGSEGV) in t2, last seen at a.c:10 in main`. Escaped.
std::string describeFailure(const Run &Done);
/// Prints each line escaped and indented.
void printIndented(llvm::raw_ostream &Out, llvm::StringRef Lines);
/// These two print nothing if there is nothing to show.
void printLastOutput(llvm::raw_ostream &Out, const Run &Done);
void printSwitches(llvm::raw_ostream &Out, const Run &Done);

/// Says so if the failure needs an early timeout, a spurious wake-up or the
/// like.
void printRareManners(llvm::raw_ostream &Out, const Run &Done);

} // namespace tmdb::schedule

#endif
