// The file that `tmunit trace` writes and `tmunit model` reads, which users
// know as a trace. It lists the accesses of each run of a section, that is, of
// a critical section or an atomic block. docs/internals/formats.md has its
// layout.
#ifndef TMDB_UTILS_TMUNIT_MODEL_SECTIONFILE_H
#define TMDB_UTILS_TMUNIT_MODEL_SECTIONFILE_H

#include "tmdb/areas/SectionArea.h"
#include "utils/common/ChunkFile.h"

namespace tmunit::model {

namespace wire = tmdb::abi::sections;

/// A chunk's body is the 8-byte words of whole records, and no more than the
/// ring holds. An empty chunk ends the file.
extern const tmdb::ChunkFormat SectionFormat;

/// Where a section began. Either text may hold any bytes, and is empty if it is
/// unknown.
struct Place {
  bool IsBlock;
  std::string Name, Position;

  auto operator<=>(const Place &) const = default;
};

/// Some or all of the accesses of one run of a section.
struct Piece {
  uint32_t Thread;
  /// An index into the places that readSectionFile returns.
  uint32_t Section;
  bool IsLast;
  llvm::ArrayRef<uint64_t> Accesses;
};

/// Visits the pieces in order, and returns the distinct places.
llvm::Expected<std::vector<Place>>
readSectionFile(const std::string &Path,
                llvm::function_ref<void(const Piece &)> Visit);

} // namespace tmunit::model

#endif
