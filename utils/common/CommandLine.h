// A subcommand's options and operands, and how it words errors and warnings.
#ifndef TMDB_UTILS_COMMON_COMMANDLINE_H
#define TMDB_UTILS_COMMON_COMMANDLINE_H

#include "llvm/ADT/ArrayRef.h"
#include "llvm/Support/Error.h"

#include <variant>
#include <vector>

namespace tmdb {

/// The words that follow the subcommand's name.
using Arguments = llvm::ArrayRef<const char *>;

/// The exit status of every command whose usage or input is wrong.
inline constexpr int BadUsageOrInput = 2;

/// `tmdb` or `tmunit`, for messages. Each command defines it beside its main.
extern const char ToolName[];

/// The folder that holds bin/, lib/ and share/.
std::string installationFolder();

/// A switch, or an option with a value: `NAME VALUE` or `NAME=VALUE`. One
/// that fills a list may be repeated, and joined to its value as in `-DX=1`.
struct Option {
  llvm::StringRef Name;
  std::variant<bool *, std::string *, std::vector<std::string> *> Target;
};

struct CommandLine {
  /// If set, the rest of the line was not read.
  bool WantsHelp = false;
  std::vector<std::string> Operands;
};

/// An error that points to `TOOL SUBCOMMAND --help`.
llvm::Error usageError(llvm::StringRef Subcommand, const llvm::Twine &Problem);

/// An error that reads `cannot ACTION: ` and the description of errno.
llvm::Error systemError(const llvm::Twine &Action);
/// Prints a warning, with the control characters of the text escaped.
void warn(const llvm::Twine &Text);

/// Reads options and operands in any order. All after `--` are operands.
llvm::Expected<CommandLine> parseCommandLine(llvm::StringRef Subcommand,
                                             Arguments Given,
                                             llvm::ArrayRef<Option> Options);
/// Reads `[OPTION]... [--] PROGRAM [ARGUMENT]...`.
llvm::Expected<CommandLine> parseProgramLine(llvm::StringRef Subcommand,
                                             Arguments Given,
                                             llvm::ArrayRef<Option> Options);

} // namespace tmdb

#endif
