// A Launch holds everything that decides where a program's memory lies: its
// command, environment, stack limit and so on. A recording stores it, so that a
// replay can start the program in the same way.
#ifndef TMDB_UTILS_TMDB_RECORD_LAUNCH_H
#define TMDB_UTILS_TMDB_RECORD_LAUNCH_H

#include "utils/common/Program.h"

namespace tmdb::record {

struct BinaryIdentity {
  std::string Path, Hash;
};

/// How a program gets the same addresses in each run.
enum class Addresses : uint8_t {
  /// Linux is asked not to randomize them.
  Unrandomized,
  /// The program is moved to fixed addresses; see Relocation.h.
  Relocated,
  /// Neither is possible, so the addresses differ.
  Random,
};
inline constexpr llvm::StringRef AddressesNames[] = {"unrandomized",
                                                     "relocated", "random"};
/// Returns whether Name is one of AddressesNames.
bool parseAddresses(llvm::StringRef Name, Addresses &Into);

struct Launch {
  /// The first word is the executable's absolute path, since that is how a
  /// debugger would start it.
  std::vector<std::string> Command;
  std::string Folder;
  /// This leaves out TMDB_OPTIONS, which is made from Options and the area's
  /// path.
  std::vector<std::string> Environment;
  std::string Options;
  uint64_t StackLimit = 0;
  Addresses Placement = Addresses::Unrandomized;
  /// The executable, and the libraries that it starts with.
  std::vector<BinaryIdentity> Binaries;

  /// Describes how this process would start the program. Fails unless the
  /// program uses tmdb's runtime.
  static llvm::Expected<Launch> describe(const Program &Subject);

  /// Call it before a replay. If the recorded addresses cannot be had here, it
  /// warns and falls back on random ones.
  void settleAddresses();
  /// After settleAddresses: whether a replay's addresses differ from the
  /// recorded ones.
  bool addressesDiffer() const { return Placement == Addresses::Random; }

  /// Starts the program for a recording, and returns its process ID for
  /// waitForChild. The child calls Prepare first.
  llvm::Expected<int> start(llvm::StringRef AreaPath,
                            llvm::function_ref<void()> Prepare) const;

  struct Replay {
    std::string AreaPath, ProfileFolder = {};
    bool ShowsOutput = true;
    /// The program stops before its first instruction, for a debugger to
    /// attach.
    bool IsHeld = false;
  };
  /// Starts the program for a replay, in a child that is confined and that ends
  /// if this process does.
  llvm::Expected<int> startReplay(const Replay &How) const;
  /// Confines this process, and runs the program in its place. The program
  /// cannot be relocated in this way. Returns only on failure.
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

  /// Keeps the descriptor open across an exec.
  void keepOpen();
  int descriptor() const { return Descriptor; }
  /// A path by which other processes can open the file. It always has the same
  /// length.
  std::string path() const;

private:
  explicit AreaFile(int Descriptor) : Descriptor(Descriptor) {}

  int Descriptor;
};

} // namespace tmdb::record

#endif
