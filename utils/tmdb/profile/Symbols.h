// Names for the code and data of the processes that are profiled.
#ifndef TMDB_UTILS_TMDB_PROFILE_SYMBOLS_H
#define TMDB_UTILS_TMDB_PROFILE_SYMBOLS_H

#include "rdm/reports/Names.h"
#include "utils/tmdb/profile/Profile.h"

#include <map>

namespace tmdb::profile {

/// An executable or a library, as it was when it was first read. Its addresses
/// are those in the file, not those in a process.
struct Binary {
  explicit Binary(const std::string &Path);

  Names Symbols;
  /// Whether it is the user's own: neither a system library nor tmdb's runtime.
  bool IsUsers;
  /// Its entry in a profile. This is set only for the user's own files.
  Module Described;
};

/// By path, so that each is read once for all processes.
using Binaries = std::map<std::string, Binary>;

/// What the calls that led to a heap block tell about it.
struct Allocation {
  /// The innermost frame that is the user's code.
  std::optional<Place> At;
  /// The container of which it is a node, or null.
  const NodeContainer *NodeOf = nullptr;

  std::string name() const;
};

/// Names the addresses of one process, by the files that the process had
/// loaded.
class ProcessSymbols {
public:
  explicit ProcessSymbols(Binaries &Cache) : Cache(Cache) {}

  /// Adds a file, which the process had loaded with Bias added to its
  /// addresses.
  const Binary &load(const std::string &Path, uint64_t Bias);

  /// The address in its file, which is the same in every process.
  uint64_t withoutBias(uint64_t Address) const;
  std::optional<Place> placeOfCall(uint64_t ReturnAddress) const;
  Allocation allocationAt(llvm::ArrayRef<uint64_t> Returns) const;
  /// Names memory that is not in a known heap block.
  Variable variableAt(uint64_t Address, uint64_t Size) const;

private:
  /// The file that contains the address, and the address in that file. If there
  /// is none, returns null and the address as it is.
  std::pair<Binary *, uint64_t> locate(uint64_t Address) const;

  Binaries &Cache;
  std::vector<std::pair<Binary *, uint64_t>> Loaded;
};

/// Returns no place if neither the function, the file nor the line is known.
std::optional<Place> toPlace(const SourcePlace &From);

} // namespace tmdb::profile

#endif
