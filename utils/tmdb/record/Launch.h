// All that decides where a program's memory lies, and starting it that way.
#ifndef TMDB_UTILS_TMDB_RECORD_LAUNCH_H
#define TMDB_UTILS_TMDB_RECORD_LAUNCH_H

#include "utils/common/Program.h"

namespace tmdb::record {

struct BinaryIdentity {
  std::string Path, Hash;
};

/// How a program comes by the same addresses in each run.
enum class Addresses : uint8_t {
  /// Linux is asked not to randomize them.
  Unrandomized,
  /// See Relocation.h.
  Relocated,
  /// It does not.
  Random,
};
inline constexpr llvm::StringRef AddressesNames[] = {"unrandomized",
                                                     "relocated", "random"};
/// Returns whether it is one of those.
bool parseAddresses(llvm::StringRef Name, Addresses &Into);

struct Launch {
  /// The first word is the executable's absolute path, since that is how a
  /// debugger would start it.
  std::vector<std::string> Command;
  std::string Folder;
  /// Without TMDB_OPTIONS, which is Options and the area's path.
  std::vector<std::string> Environment;
  std::string Options;
  uint64_t StackLimit = 0;
  Addresses Placement = Addresses::Unrandomized;
  /// The executable, and the libraries that it starts with.
  std::vector<BinaryIdentity> Binaries;

  /// As this process would start it. Fails unless it uses tmdb's runtime.
  static llvm::Expected<Launch> describe(const Program &Subject);

  /// Before a replay. Warns if it cannot have the recorded addresses here.
  void settleAddresses();
  /// After that, whether a replay's are other than the recorded run's.
  bool addressesDiffer() const { return Placement == Addresses::Random; }

  /// Returns the child's ID, for waitForChild. The child calls Prepare first.
  llvm::Expected<int> start(llvm::StringRef AreaPath,
                            llvm::function_ref<void()> Prepare) const;

  struct Replay {
    std::string AreaPath, ProfileFolder = {};
    bool ShowsOutput = true;
    /// It stops before its first instruction, for a debugger to attach.
    bool IsHeld = false;
  };
  /// The same for a child that is confined, and ends if this process does.
  llvm::Expected<int> startReplay(const Replay &How) const;
  /// Confines this process, and runs the program in its place. That cannot
  /// relocate it. Returns only on failure.
  llvm::Error becomeReplay(const Replay &How) const;
};

/// A file without a name, so that nothing is left however this process ends.
class AreaFile {
public:
  enum class Kept { InMemory, OnDisk };

  static llvm::Expected<AreaFile> create(Kept Where);
  /// Makes a file in memory that holds those bytes and outlasts an exec. What
  /// names the contents in an error.
  static llvm::Expected<AreaFile> forDebugger(llvm::StringRef Bytes,
                                              llvm::StringRef What);
  AreaFile(AreaFile &&Other)
      : Descriptor(std::exchange(Other.Descriptor, -1)) {}
  ~AreaFile();

  /// Lets it outlast an exec.
  void keepOpen();
  int descriptor() const { return Descriptor; }
  /// For other processes. It always has the same length.
  std::string path() const;

private:
  explicit AreaFile(int Descriptor) : Descriptor(Descriptor) {}

  int Descriptor;
};

} // namespace tmdb::record

#endif
