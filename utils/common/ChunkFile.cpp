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
using namespace std::chrono;
using support::ulittle32_t;

namespace tmdb {

static constexpr char NeedsZstd[] = "needs an LLVM that is built with zstd";

static ArrayRef<uint8_t> bytesOf(ArrayRef<ulittle32_t> Numbers) {
  return {reinterpret_cast<const uint8_t *>(Numbers.data()),
          Numbers.size() * sizeof(ulittle32_t)};
}

ChunkWriter::ChunkWriter(const ChunkFormat &Format, std::string Name)
    : Format(Format), Path(std::move(Name)), Created(steady_clock::now()) {
  if (!compression::zstd::isAvailable()) {
    Failure = "'" + Path + "' " + NeedsZstd;
    return;
  }
  // A private file is emptied only once it is sure to be private.
  const int Flags = O_WRONLY | O_CREAT | (Format.IsPrivate ? 0 : O_TRUNC);
  const mode_t Mode = Format.IsPrivate ? 0600 : 0666;
  const int Descriptor = open(Path.c_str(), Flags | O_CLOEXEC, Mode);
  File.reset(Descriptor < 0 ? nullptr : fdopen(Descriptor, "w"));
  struct stat Status = {};
  check(File && fstat(Descriptor, &Status) == 0);
  if (Format.IsPrivate && S_ISREG(Status.st_mode) &&
      (fchmod(Descriptor, Mode) != 0 || ftruncate(Descriptor, 0) != 0))
    Failure = toString(systemError("make '" + Path + "' private and empty"));
  append(arrayRefFromStringRef(Format.Magic));
  append(bytesOf(ulittle32_t(Format.Version)));
}

void ChunkWriter::check(bool HasSucceeded) {
  if (!HasSucceeded && Failure.empty())
    Failure = toString(systemError("write '" + Path + "'"));
}

void ChunkWriter::append(ArrayRef<uint8_t> Bytes) {
  check(Failure.empty() && fwrite(Bytes.data(), Bytes.size(), 1, File.get()));
  Size += Bytes.size();
}

void ChunkWriter::addBytes(ChunkHead Head, const void *Body, size_t Length) {
  if (!Failure.empty())
    return;
  compression::zstd::compress({static_cast<const uint8_t *>(Body), Length},
                              Frame, Format.CompressionLevel);
  Head.Number = ChunkCount++;
  Head.Milliseconds =
      std::min<uint64_t>((steady_clock::now() - Created) / 1ms, UINT32_MAX);
  Head.StoredSize = Frame.size();
  Head.StoredSum = crc32(Frame);
  SmallVector<ulittle32_t> Stored;
  for (const auto Field : Format.HeadFields)
    Stored.emplace_back(Head.*Field);
  Stored.emplace_back(crc32(bytesOf(Stored)));
  append(bytesOf(Stored));
  append(Frame);
  check(fflush(File.get()) == 0);
}

void ChunkWriter::close() { check(File && fclose(File.release()) == 0); }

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

/// Returns false if the file ends before the chunk does.
static Expected<bool> readChunk(FILE *File, Chunk &Into) {
  const ChunkFormat &Format = *Into.Format;
  SmallVector<ulittle32_t> Stored(Format.HeadFields.size() + 1);
  if (!fread(Stored.data(), Stored.size_in_bytes(), 1, File))
    return false;
  if (Stored.back() != crc32(bytesOf(ArrayRef(Stored).drop_back())))
    return Into.damaged(Format.WrongHeadSum);
  ChunkHead Head;
  for (const auto [Field, Value] : zip(Format.HeadFields, Stored))
    Head.*Field = Value;
  if (Head.Number != Into.Number)
    return Into.damaged(to_string(format(Format.WrongNumber, Head.Number)));
  if (Head.Size > Format.LargestSize ||
      Head.StoredSize > Format.LargestStoredSize)
    return Into.damaged(Format.TooLarge);
  static_cast<ChunkHead &>(Into) = Head;
  Into.Frame.resize(Head.StoredSize);
  if (fread(Into.Frame.data(), 1, Head.StoredSize, File) != Head.StoredSize)
    return false;
  if (Head.StoredSum != crc32(Into.Frame))
    return Into.damaged(Format.WrongSum);
  return true;
}

Expected<ChunkFileSummary>
readChunks(const ChunkFormat &Format, const std::string &Path,
           function_ref<Error(const Chunk &)> Visit) {
  if (bool IsSpecial = false; !sys::fs::is_other(Path, IsSpecial) && IsSpecial)
    return createStringError("not a regular file");
  const std::unique_ptr<FILE, int (*)(FILE *)> File(fopen(Path.c_str(), "re"),
                                                    fclose);
  std::string Magic(Format.Magic.size(), '\0');
  if (!File ||
      (!fread(Magic.data(), Magic.size(), 1, File.get()) && ferror(File.get())))
    return errorCodeToError(errnoAsErrorCode());
  if (Magic != Format.Magic)
    return createStringError(Format.WrongMagic);
  ChunkFileSummary Found;
  if (ulittle32_t Version; fread(&Version, sizeof(Version), 1, File.get())) {
    if (!Version || Version > Format.Version)
      return createStringError(Format.WrongVersion(Version));
    Found.Version = Version;
  }
  if (!compression::zstd::isAvailable())
    return createStringError(NeedsZstd);
  for (Chunk Next = {{}, &Format}; !Found.HasLastChunk; ++Next.Number) {
    Next.Offset = ftell(File.get());
    Expected<bool> IsWhole = readChunk(File.get(), Next);
    if (IsWhole && !*IsWhole)
      break;
    if (Error Failure = IsWhole ? Visit(Next) : IsWhole.takeError())
      return Failure;
    Found.WholeSize = ftell(File.get());
    Found.HasLastChunk = Format.IsLast(Next);
  }
  if (ferror(File.get()) || fseek(File.get(), 0, SEEK_END) != 0)
    return errorCodeToError(errnoAsErrorCode());
  Found.FileSize = ftell(File.get());
  return Found;
}

} // namespace tmdb
