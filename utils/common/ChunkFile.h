// Writes and reads files of compressed chunks, which is what the recordings of
// `tmdb record` and the traces of `tmunit trace` are.
//
// Such a file starts with some magic bytes and a version, and the rest is
// chunks. A chunk is a head, the CRC-32 of that head, and one zstd frame. All
// numbers are 32-bit and little-endian. Because the head has its own checksum,
// a damaged size is never taken for a file that is cut short.
// docs/internals/formats.md gives the two layouts.
#ifndef TMDB_UTILS_COMMON_CHUNKFILE_H
#define TMDB_UTILS_COMMON_CHUNKFILE_H

#include "llvm/ADT/ArrayRef.h"
#include "llvm/Support/Error.h"

#include <chrono>
#include <cstdio>

namespace tmdb {

/// Every field that a head can have. Each format stores some of them.
struct ChunkHead {
  /// These two mean whatever the format says.
  uint32_t Kind = 0, Thread = 0;
  /// The chunk's index in the file, and the time since the file was created.
  uint32_t Number = 0, Milliseconds = 0;
  /// The body's number of elements; the frame's length in bytes and its CRC-32.
  uint32_t Size = 0, StoredSize = 0, StoredSum = 0;
};

struct ChunkFormat {
  llvm::StringRef Magic;
  /// The version that is written. Versions from 1 up to this one are read.
  uint32_t Version;
  /// The fields of a head, in the order in which they are stored.
  std::vector<uint32_t ChunkHead::*> HeadFields;
  uint32_t LargestSize, LargestStoredSize;
  bool (*IsLast)(const ChunkHead &);
  int CompressionLevel;
  /// Only the file's owner may read it.
  bool IsPrivate;
  /// The wording of errors. For a damaged chunk, the text from Damaged precedes
  /// one of the last five. A %u in WrongNumber is the number that was found.
  const char *WrongMagic;
  std::string (*WrongVersion)(uint32_t Found);
  std::string (*Damaged)(uint32_t Number, uint64_t Offset);
  const char *WrongHeadSum, *WrongNumber, *TooLarge, *WrongSum, *WrongSize;
};

/// Writes each chunk at once. After a failure it writes no more.
class ChunkWriter {
public:
  ChunkWriter(const ChunkFormat &Format, std::string Path);

  template <typename Element>
  void add(llvm::ArrayRef<Element> Body, ChunkHead Head = {}) {
    Head.Size = Body.size();
    addBytes(Head, Body.data(), Body.size() * sizeof(Element));
  }
  void close();
  /// Why the file could not be created or written, or empty.
  const std::string &failure() const { return Failure; }
  uint64_t size() const { return Size; }

private:
  void addBytes(ChunkHead Head, const void *Body, size_t Length);
  void append(llvm::ArrayRef<uint8_t> Bytes);
  void check(bool HasSucceeded);

  const ChunkFormat &Format;
  std::string Path, Failure;
  std::unique_ptr<FILE, int (*)(FILE *)> File = {nullptr, fclose};
  uint64_t ChunkCount = 0, Size = 0;
  std::chrono::steady_clock::time_point Created;
  llvm::SmallVector<uint8_t, 0> Frame;
};

/// A chunk that has been read, and whose checksums are right.
struct Chunk : ChunkHead {
  template <typename Element>
  llvm::Error unpack(std::vector<Element> &Body) const {
    Body.resize(Size);
    return unpackBytes(Body.data(), Size * sizeof(Element));
  }
  llvm::Error unpackBytes(void *Body, size_t Length) const;
  llvm::Error damaged(const llvm::Twine &Problem) const;

  const ChunkFormat *Format = nullptr;
  uint64_t Offset = 0;
  std::vector<uint8_t> Frame = {};
};

struct ChunkFileSummary {
  uint32_t Version = 0;
  /// The offset after the last whole chunk, and that of the file's end.
  uint64_t WholeSize = 0, FileSize = 0;
  bool HasLastChunk = false;
};

/// Visits the chunks up to the last one, or to where the file is cut short.
/// Errors do not name the file, and those of the system are llvm::ECErrors.
llvm::Expected<ChunkFileSummary>
readChunks(const ChunkFormat &Format, const std::string &Path,
           llvm::function_ref<llvm::Error(const Chunk &)> Visit);

} // namespace tmdb

#endif
