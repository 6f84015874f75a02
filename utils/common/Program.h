// A program that a subcommand runs: its environment, process and signals.
#ifndef TMDB_UTILS_COMMON_PROGRAM_H
#define TMDB_UTILS_COMMON_PROGRAM_H

#include "utils/common/CommandLine.h"
#include "utils/common/OutputFile.h"

#include <chrono>
#include <csignal>
#include <optional>
#include <vector>

namespace tmdb {

inline constexpr char OptionsVariable[] = "TMDB_OPTIONS";
/// How a program ended.
struct Ending {
  bool BySignal;
  int Number;

  bool operator==(const Ending &) const = default;
  static Ending fromWaitStatus(int Status);
  /// As a shell would give it.
  int status() const { return BySignal ? 128 + Number : Number; }
  /// As in `exit 0` or `signal 11`.
  std::string describe() const;
};

/// As exec takes them, ending in null.
std::vector<char *> pointersTo(const std::vector<std::string> &Strings);

/// From now on SIGINT, SIGQUIT, SIGTERM and SIGHUP do not end this process:
/// waitForChild passes them on. Returns the mask from before the first call.
const sigset_t &holdSignals();
/// Returns nothing if the child still runs after that long.
std::optional<Ending> waitForChild(int Child, std::chrono::milliseconds Limit);
/// Whether one of those signals has come.
bool wasInterrupted();

/// False too for a script, or a program that leaves tmdb to its libraries.
bool isLinkedWithTmdb(const std::string &Path);

/// A program to run, once or many times, with this process's streams.
class Program {
public:
  /// Looks on PATH for a name without a slash. Other relative names start at
  /// Folder, if that is given.
  static llvm::Expected<Program> find(std::vector<std::string> Command,
                                      llvm::StringRef Folder = "");

  const std::string &path() const { return Path; }
  const std::vector<std::string> &command() const { return Command; }
  bool isLinkedWithTmdb() const { return tmdb::isLinkedWithTmdb(Path); }

  /// The program's TMDB_OPTIONS, which start as this process's.
  const std::string &options() const { return RuntimeOptions; }
  void setOptions(std::string All) { RuntimeOptions = std::move(All); }
  /// This process's, with those options.
  std::vector<std::string> environment() const;
  /// Adds to the program's TMDB_OPTIONS, overriding what is there.
  llvm::Error addOption(llvm::StringRef Name, llvm::StringRef Value);

  /// For the subcommand's -o, which may not name the program.
  llvm::Expected<OutputFile> prepareOutput(llvm::StringRef Subcommand,
                                           llvm::StringRef Name) const;

  /// Calls holdSignals.
  llvm::Error start();
  std::optional<Ending> waitFor(std::chrono::milliseconds Limit) const {
    return waitForChild(ProcessId, Limit);
  }

private:
  Program(std::string Path, std::vector<std::string> Command);

  std::string Path, RuntimeOptions;
  std::vector<std::string> Command;
  int ProcessId = 0;
};

} // namespace tmdb

#endif
