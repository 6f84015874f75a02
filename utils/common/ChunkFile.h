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

#include <cstdio>

namespace tmdb {

/// Every field that a head can have. Each format stores some of them.
struct ChunkHead {
  /// These three mean whatever the format says.
  uint32_t Kind = 0, Thread = 0, Milliseconds = 0;
  /// The chunk's index in the file, and the number of elements in its body.
  uint32_t Number = 0, Size = 0;
  /// The frame's length in bytes, and its CRC-32.
  uint32_t StoredSize = 0, StoredSum = 0;
};

struct ChunkFormat {
  llvm::StringRef Magic;
  /// The version that is written.
  uint32_t Version;
  /// The fields of a head, in the order in which they are stored.
  llvm::ArrayRef<uint32_t ChunkHead::*> HeadFields;
  uint32_t LargestSize, LargestStoredSize;
  int CompressionLevel;
  /// Only the file's owner may read it.
  bool IsPrivate;

  // The wording of errors. For a damaged chunk, the result of Damaged is
  // followed by one of the last five texts. WrongNumber may have a %u, for the
  // number that was found.
  const char *WrongMagic;
  std::string (*Damaged)(uint32_t Number, uint64_t Offset);
  const char *WrongHeadSum, *WrongNumber, *TooLarge, *WrongSum, *WrongSize;
};

struct FileCloser {
  void operator()(FILE *File) const { fclose(File); }
};

class ChunkWriter {
public:
  static llvm::Expected<ChunkWriter> create(const ChunkFormat &Format,
                                            const std::string &Path);

  /// Writes the chunk at once. Head needs only its first three fields.
  template <typename Element>
  llvm::Error add(llvm::ArrayRef<Element> Body, ChunkHead Head = {}) {
    Head.Size = Body.size();
    return addBytes(Head, Body.data(), Body.size() * sizeof(Element));
  }
  llvm::Error close();
  uint64_t size() const { return Size; }

private:
  llvm::Error addBytes(ChunkHead Head, const void *Body, size_t Length);
  bool append(llvm::ArrayRef<uint8_t> Bytes);

  const ChunkFormat *Format = nullptr;
  std::string Path;
  std::unique_ptr<FILE, FileCloser> File;
  uint32_t ChunkCount = 0;
  uint64_t Size = 0;
  llvm::SmallVector<uint8_t, 0> Frame;
};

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
  std::vector<uint8_t> Frame;
};

/// Its errors do not name the file. Those of the system are llvm::ECErrors.
class ChunkReader {
public:
  static llvm::Expected<ChunkReader> open(const ChunkFormat &Format,
                                          const std::string &Path);

  /// Reads a chunk and checks it. Returns false if the file ends before the
  /// chunk does.
  llvm::Expected<bool> next(Chunk &Into);
  /// How many bytes have been read.
  uint64_t offset() const { return ftell(File.get()); }
  /// Call it only after the last chunk, since it takes a byte.
  bool hasMore() { return fgetc(File.get()) != EOF; }

  /// If the file ends within its version, this is the format's.
  uint32_t Version = 0;

private:
  llvm::Expected<bool> read(void *Into, size_t Length);

  const ChunkFormat *Format = nullptr;
  std::unique_ptr<FILE, FileCloser> File;
  uint32_t ChunkCount = 0;
};

} // namespace tmdb

#endif
