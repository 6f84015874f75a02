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

/// Writes each chunk at once. After a failure it writes no more.
class FileWriter {
public:
  /// Creates the file, and writes its header.
  static llvm::Expected<FileWriter> create(const std::string &Path,
                                           const Launch &Started);

  void addEvents(uint32_t Thread, llvm::ArrayRef<uint8_t> Events);
  /// Writes the trailer, and closes the file.
  void finish(const Trailer &Last);

  /// Why a write failed, or empty.
  const std::string &failure() const { return Failure; }
  uint64_t size() const { return Chunks.size(); }

private:
  explicit FileWriter(ChunkWriter Chunks) : Chunks(std::move(Chunks)) {}

  void addChunk(uint32_t Kind, uint32_t Thread, llvm::ArrayRef<uint8_t> Body);

  ChunkWriter Chunks;
  std::string Failure;
  std::chrono::steady_clock::time_point Began =
      std::chrono::steady_clock::now();
};

struct Recording {
  /// Checks everything but the contents of the events, which layOut checks.
  static llvm::Expected<Recording> read(llvm::StringRef Path);

  uint32_t Version = 0;
  Launch Started;
  std::vector<Chunk> Events;
  /// Missing if the file is cut short.
  std::optional<Trailer> Last;
  /// How far the whole chunks reach, into the run and into the file.
  std::chrono::milliseconds Duration = {};
  uint64_t WholeSize = 0;
};

/// Whether the file starts as a recording of any version does.
bool isRecording(llvm::StringRef Path);

} // namespace tmdb::record

#endif
