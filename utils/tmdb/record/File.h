// The file of a recording: a header chunk that describes the Launch, chunks of
// each thread's events, and a trailer. docs/internals/formats.md has the
// layout.
#ifndef TMDB_UTILS_TMDB_RECORD_FILE_H
#define TMDB_UTILS_TMDB_RECORD_FILE_H

#include "utils/common/ChunkFile.h"
#include "utils/tmdb/record/Launch.h"

namespace tmdb::record {

/// The most bytes of events in one chunk, before compression.
inline constexpr size_t LargestChunk = size_t{256} << 10;

struct Trailer {
  Ending Ended = {};
  /// Why the recording may not replay.
  std::string Warning;
};

struct FileWriter : ChunkWriter {
  /// Creates the file, and writes its header.
  FileWriter(const std::string &Path, const Launch &Started);

  void addEvents(uint32_t Thread, llvm::ArrayRef<uint8_t> Events);
  /// Writes the trailer, and closes the file.
  void finish(const Trailer &Last);
};

struct Recording : ChunkFileSummary {
  /// Checks everything but the contents of the events, which layOut checks.
  static llvm::Expected<Recording> read(llvm::StringRef Path);

  Launch Started;
  std::vector<Chunk> Events;
  /// Missing if the file is cut short.
  std::optional<Trailer> Last;
  /// How far into the run the whole chunks reach.
  std::chrono::milliseconds Duration = {};
};

/// Whether the file starts as a recording of any version does.
bool isRecording(llvm::StringRef Path);

} // namespace tmdb::record

#endif
