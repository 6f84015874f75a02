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
  /// The status that a shell would report.
  int status() const { return BySignal ? 128 + Number : Number; }
  /// As in `exit 0` or `signal 11`.
  std::string describe() const;
};

/// Returns the list in the form that exec takes, which ends in a null pointer.
std::vector<char *> pointersTo(const std::vector<std::string> &Strings);

/// From now on SIGINT, SIGQUIT, SIGTERM and SIGHUP do not end this process:
/// waitForChild passes them on. Returns the mask from before the first call.
const sigset_t &holdSignals();
/// Returns nothing if the child still runs when Limit has passed.
std::optional<Ending> waitForChild(int Child, std::chrono::milliseconds Limit);
/// Whether one of the signals that holdSignals() holds has arrived.
bool wasInterrupted();

/// Looks only at the file itself. So the answer is also false for a script, and
/// for a program that uses tmdb only in its shared libraries.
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
  /// This process's environment, with TMDB_OPTIONS set to options().
  std::vector<std::string> environment() const;
  /// Adds to the program's TMDB_OPTIONS, overriding what is there.
  llvm::Error addOption(llvm::StringRef Name, llvm::StringRef Value);

  /// Prepares the file of the subcommand's -o, unless that is the program.
  llvm::Expected<OutputFile> prepareOutput(llvm::StringRef Subcommand,
                                           llvm::StringRef Name) const;

  /// Starts the program, after calling holdSignals().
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
