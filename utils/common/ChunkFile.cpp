// Compresses and checksums chunks, and checks them when they are read.

#include "utils/common/ChunkFile.h"

#include "utils/common/CommandLine.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/CRC.h"
#include "llvm/Support/Compression.h"
#include "llvm/Support/Endian.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Format.h"
#include "llvm/Support/ScopedPrinter.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

using namespace llvm;
using support::ulittle32_t;

namespace tmdb {

static constexpr char NeedsZstd[] = "needs an LLVM that is built with zstd";

static ArrayRef<uint8_t> bytesOf(ArrayRef<ulittle32_t> Numbers) {
  return {reinterpret_cast<const uint8_t *>(Numbers.data()),
          Numbers.size() * sizeof(ulittle32_t)};
}

Expected<ChunkWriter> ChunkWriter::create(const ChunkFormat &Format,
                                          const std::string &Path) {
  if (!compression::zstd::isAvailable())
    return createStringError("'" + Path + "' " + NeedsZstd);
  // A private file is emptied only once it is sure to be private.
  const mode_t Mode = Format.IsPrivate ? 0600 : 0666;
  const int Descriptor = open(
      Path.c_str(),
      O_WRONLY | O_CREAT | O_CLOEXEC | (Format.IsPrivate ? 0 : O_TRUNC), Mode);
  ChunkWriter Writer;
  Writer.Format = &Format;
  Writer.Path = Path;
  Writer.File.reset(Descriptor < 0 ? nullptr : fdopen(Descriptor, "w"));
  struct stat Status = {};
  if (!Writer.File || fstat(Descriptor, &Status) != 0)
    return systemError("write '" + Path + "'");
  if (Format.IsPrivate && S_ISREG(Status.st_mode) &&
      (fchmod(Descriptor, Mode) != 0 || ftruncate(Descriptor, 0) != 0))
    return systemError("make '" + Path + "' private and empty");
  // These bytes only go into the buffer, and are flushed with the first chunk.
  Writer.append(arrayRefFromStringRef(Format.Magic));
  Writer.append(bytesOf(ulittle32_t(Format.Version)));
  return Writer;
}

bool ChunkWriter::append(ArrayRef<uint8_t> Bytes) {
  Size += Bytes.size();
  return fwrite(Bytes.data(), Bytes.size(), 1, File.get());
}

Error ChunkWriter::addBytes(ChunkHead Head, const void *Body, size_t Length) {
  compression::zstd::compress({static_cast<const uint8_t *>(Body), Length},
                              Frame, Format->CompressionLevel);
  Head.Number = ChunkCount++;
  Head.StoredSize = Frame.size();
  Head.StoredSum = crc32(Frame);
  SmallVector<ulittle32_t> Stored;
  for (const auto Field : Format->HeadFields)
    Stored.emplace_back(Head.*Field);
  Stored.emplace_back(crc32(bytesOf(Stored)));
  if (!append(bytesOf(Stored)) || !append(Frame) || fflush(File.get()) != 0)
    return systemError("write '" + Path + "'");
  return Error::success();
}

Error ChunkWriter::close() {
  return fclose(File.release()) != 0 ? systemError("write '" + Path + "'")
                                     : Error::success();
}

Error Chunk::unpackBytes(void *Body, size_t Length) const {
  size_t Found = Length;
  if (errorToBool(compression::zstd::decompress(
          Frame, static_cast<uint8_t *>(Body), Found)) ||
      Found != Length)
    return damaged(Format->WrongSize);
  return Error::success();
}

Error Chunk::damaged(const Twine &Problem) const {
  return createStringError(Format->Damaged(Number, Offset) + ": " + Problem);
}

Expected<ChunkReader> ChunkReader::open(const ChunkFormat &Format,
                                        const std::string &Path) {
  // To open a pipe could block.
  if (bool IsSpecial = false; !sys::fs::is_other(Path, IsSpecial) && IsSpecial)
    return createStringError("not a regular file");
  ChunkReader Reader;
  Reader.Format = &Format;
  Reader.File.reset(fopen(Path.c_str(), "re"));
  if (!Reader.File)
    return errorCodeToError(errnoAsErrorCode());
  std::string Magic(Format.Magic.size(), '\0');
  if (Error Failure = Reader.read(Magic.data(), Magic.size()).takeError())
    return Failure;
  if (Magic != Format.Magic)
    return createStringError(Format.WrongMagic);
  ulittle32_t Version;
  Expected<bool> IsWhole = Reader.read(&Version, sizeof(Version));
  if (!IsWhole)
    return IsWhole.takeError();
  Reader.Version = *IsWhole ? uint32_t{Version} : Format.Version;
  return Reader;
}

/// Returns false if the file has fewer bytes left.
Expected<bool> ChunkReader::read(void *Into, size_t Length) {
  const bool IsWhole = fread(Into, 1, Length, File.get()) == Length;
  if (ferror(File.get()))
    return errorCodeToError(errnoAsErrorCode());
  return IsWhole;
}

Expected<bool> ChunkReader::next(Chunk &Into) {
  if (!compression::zstd::isAvailable())
    return createStringError(NeedsZstd);
  Into.Format = Format;
  Into.Number = ChunkCount++;
  Into.Offset = offset();
  SmallVector<ulittle32_t> Stored(Format->HeadFields.size() + 1);
  if (Expected<bool> IsWhole = read(Stored.data(), Stored.size_in_bytes());
      !IsWhole || !*IsWhole)
    return IsWhole;
  if (Stored.back() != crc32(bytesOf(ArrayRef(Stored).drop_back())))
    return Into.damaged(Format->WrongHeadSum);
  ChunkHead Head;
  for (const auto [Field, Value] : zip(Format->HeadFields, Stored))
    Head.*Field = Value;
  if (Head.Number != Into.Number)
    return Into.damaged(to_string(format(Format->WrongNumber, Head.Number)));
  if (Head.Size > Format->LargestSize ||
      Head.StoredSize > Format->LargestStoredSize)
    return Into.damaged(Format->TooLarge);
  static_cast<ChunkHead &>(Into) = Head;
  Into.Frame.resize(Head.StoredSize);
  Expected<bool> IsWhole = read(Into.Frame.data(), Into.Frame.size());
  if (IsWhole && *IsWhole && Head.StoredSum != crc32(Into.Frame))
    return Into.damaged(Format->WrongSum);
  return IsWhole;
}

} // namespace tmdb
