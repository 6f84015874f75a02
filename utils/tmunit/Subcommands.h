// tmunit tests and measures word-based STMs. Its input is a specification: a
// text that defines transactions, and schedules or threads that run them.
//
//   language/     turns that text into a checked Spec
//   interpreter/  compiles a Spec to register code, and gives it to the engine
//   emit/         writes a Spec as one C file that includes the engine
//   engine/       runs the schedules or threads on an STM, and reports
//   adapters/     the STMs, as shared libraries that implement tmunit/stm.h
//   run/          `tmunit run`, for one file or for a folder on every STM
//   model/        `tmunit trace` and `tmunit model`, which derive a
//                 specification from the accesses of a real program
//   suite/        specifications that test opacity, privatization and the like
//
// This header declares the subcommands and what they share, and Main.cpp has
// their table. docs/internals/tmunit.md has the exact rules.
#ifndef TMDB_UTILS_TMUNIT_SUBCOMMANDS_H
#define TMDB_UTILS_TMUNIT_SUBCOMMANDS_H

#include "utils/common/Program.h"
#include "utils/tmunit/language/Spec.h"

namespace tmunit {

/// Each returns the exit status. An error means bad usage or bad input: the
/// caller prints it, and exits with status 2.
llvm::Expected<int> runRun(tmdb::Arguments Given);
llvm::Expected<int> runEmitC(tmdb::Arguments Given);
llvm::Expected<int> runTrace(tmdb::Arguments Given);
llvm::Expected<int> runModel(tmdb::Arguments Given);

/// Where `--stm NAME` finds NAME.so.
std::string adapterFolder();

/// Reads a specification as readSpec does, and prints its warnings.
llvm::Expected<Spec> loadSpec(llvm::StringRef Path,
                              llvm::ArrayRef<std::string> Overrides);

/// A subcommand that turns one file into text.
struct Converter {
  llvm::StringRef Subcommand, Help;
  /// What messages call the file, as in `specification`.
  llvm::StringRef InputKind;
  /// Those other than -o.
  std::vector<tmdb::Option> Options;
};

/// Parses the command line, calls Convert with the file's path, and writes the
/// result to the file that -o names, or else to standard output.
llvm::Expected<int> runConverter(
    Converter Command, tmdb::Arguments Given,
    llvm::function_ref<llvm::Expected<std::string>(const std::string &)>
        Convert);

} // namespace tmunit

#endif
