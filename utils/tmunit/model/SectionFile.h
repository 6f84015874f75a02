// The file that `tmunit trace` writes and `tmunit model` reads, a chunk at a
// time. docs/internals/formats.md gives its layout.
#ifndef TMDB_UTILS_TMUNIT_MODEL_SECTIONFILE_H
#define TMDB_UTILS_TMUNIT_MODEL_SECTIONFILE_H

#include "tmdb/areas/SectionArea.h"

#include "llvm/ADT/ArrayRef.h"
#include "llvm/Support/Error.h"

#include <cstdio>
#include <memory>

namespace tmunit::model {

namespace wire = tmdb::abi::sections;

struct FileCloser {
  void operator()(FILE *File) const { fclose(File); }
};
using OpenFile = std::unique_ptr<FILE, FileCloser>;

class SectionFileWriter {
public:
  static llvm::Expected<SectionFileWriter> create(const std::string &Path);

  /// Whole records, no more than the ring holds. None ends the file.
  llvm::Error writeChunk(llvm::ArrayRef<uint64_t> Records);

private:
  SectionFileWriter() = default;
  llvm::Error failure() const;

  std::string Path;
  OpenFile File;
  uint32_t Chunks = 0;
  llvm::SmallVector<uint8_t, 0> Compressed;
};

/// Where a section began. The text is any bytes, and empty if unknown.
struct Place {
  bool IsBlock;
  std::string Name, Position;

  auto operator<=>(const Place &) const = default;
};

/// Some or all of the accesses of one run of a section.
struct Piece {
  uint32_t Thread;
  /// An index into the places.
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
