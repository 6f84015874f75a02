// Writes a trace's chunks, and checks them and their records when it is read.

#include "utils/tmunit/model/SectionFile.h"

#include "llvm/Support/CRC.h"
#include "llvm/Support/Compression.h"

#include <cstring>
#include <map>
#include <sys/stat.h>

using namespace llvm;

namespace tmunit::model {

static constexpr int CompressionLevel = 1;
static constexpr size_t WordSize = sizeof(uint64_t);

namespace {

struct FileHead {
  char Magic[12] = {'\x89', 't', 'm', 'u', 'n', 'i',
                    't',    't', 'r', 'a', 'c', 'e'};
  uint32_t Version = 1;
};

struct ChunkHead {
  uint32_t Number, Words, StoredSize, StoredSum;
  /// Of the fields above, so that a wrong size is not taken for a cut.
  uint32_t HeadSum = 0;

  uint32_t sum() const {
    return crc32({reinterpret_cast<const uint8_t *>(this),
                  sizeof(*this) - sizeof(HeadSum)});
  }
};

class Reader {
public:
  Reader(const std::string &Path, FILE *File,
         function_ref<void(const Piece &)> Visit)
      : Path(Path), File(File), Visit(Visit) {}

  Expected<std::vector<Place>> read();

private:
  Error readHead();
  /// Leaves Words empty at the end of the trace.
  Error readChunk(uint32_t Number);
  Error readBytes(void *To, size_t Size);
  Error visitRecords();
  void addPlace(bool IsBlock, ArrayRef<uint64_t> Body);
  Error damaged(const Twine &Problem) const {
    return createStringError("'" + Path + "' is damaged at byte " +
                             Twine(ChunkStart) + ": " + Problem);
  }

  const std::string &Path;
  FILE *File;
  function_ref<void(const Piece &)> Visit;
  long ChunkStart = 0;
  std::vector<uint8_t> Stored;
  std::vector<uint64_t> Words;
  std::vector<Place> Places;
  /// The copies of an inlined function have a number each, but one place.
  std::map<Place, uint32_t> SectionOfPlace;
  std::vector<uint32_t> SectionOfNumber;
};

} // namespace

static Error cannot(StringRef Verb, StringRef Path) {
  return createStringError("cannot " + Verb + " '" + Path +
                           "': " + strerror(errno));
}

static Error checkCompression() {
  if (compression::zstd::isAvailable())
    return Error::success();
  return createStringError("traces need an LLVM that is built with zstd");
}

Error SectionFileWriter::failure() const { return cannot("write", Path); }

Expected<SectionFileWriter> SectionFileWriter::create(const std::string &Path) {
  if (Error Failure = checkCompression())
    return Failure;
  SectionFileWriter Writer;
  Writer.Path = Path;
  Writer.File.reset(fopen(Path.c_str(), "we"));
  const FileHead Head;
  if (!Writer.File || !fwrite(&Head, sizeof(Head), 1, Writer.File.get()))
    return Writer.failure();
  return Writer;
}

Error SectionFileWriter::writeChunk(ArrayRef<uint64_t> Records) {
  compression::zstd::compress(
      {reinterpret_cast<const uint8_t *>(Records.data()),
       Records.size() * WordSize},
      Compressed, CompressionLevel);
  ChunkHead Head = {Chunks++, static_cast<uint32_t>(Records.size()),
                    static_cast<uint32_t>(Compressed.size()),
                    crc32(Compressed)};
  Head.HeadSum = Head.sum();
  if (!fwrite(&Head, sizeof(Head), 1, File.get()) ||
      !fwrite(Compressed.data(), Compressed.size(), 1, File.get()) ||
      fflush(File.get()))
    return failure();
  return Error::success();
}

Error Reader::readBytes(void *To, size_t Size) {
  if (fread(To, 1, Size, File) == Size)
    return Error::success();
  if (ferror(File))
    return cannot("read", Path);
  return createStringError("'" + Path + "' is truncated: it stops at byte " +
                           Twine(ftell(File)) + ", before the trace's end");
}

Error Reader::readHead() {
  const FileHead Wanted;
  FileHead Head;
  if (!fread(Head.Magic, sizeof(Head.Magic), 1, File) ||
      memcmp(Head.Magic, Wanted.Magic, sizeof(Head.Magic)) != 0)
    return createStringError("'" + Path +
                             "' is not a trace; `tmunit trace` makes one");
  if (Error Failure = readBytes(&Head.Version, sizeof(Head.Version)))
    return Failure;
  if (Head.Version != Wanted.Version)
    return createStringError(
        "'" + Path + "' is a trace of version " + Twine(Head.Version) +
        ", but this tmunit reads version " + Twine(Wanted.Version));
  return checkCompression();
}

Error Reader::readChunk(uint32_t Number) {
  ChunkStart = ftell(File);
  ChunkHead Head = {};
  if (Error Failure = readBytes(&Head, sizeof(Head)))
    return Failure;
  if (Head.HeadSum != Head.sum())
    return damaged("a chunk's head has the wrong checksum");
  if (Head.Number != Number)
    return damaged("a chunk is missing or out of order");
  if (Head.Words > wire::RingWords ||
      Head.StoredSize > 2 * wire::RingWords * WordSize)
    return damaged("a chunk is too large");
  Stored.resize(Head.StoredSize);
  if (Error Failure = readBytes(Stored.data(), Stored.size()))
    return Failure;
  if (Head.StoredSum != crc32(Stored))
    return damaged("a chunk has the wrong checksum");
  Words.resize(Head.Words);
  size_t Size = Words.size() * WordSize;
  if (errorToBool(compression::zstd::decompress(
          Stored, reinterpret_cast<uint8_t *>(Words.data()), Size)) ||
      Size != Words.size() * WordSize)
    return damaged("a chunk does not decompress to its size");
  return Error::success();
}

void Reader::addPlace(bool IsBlock, ArrayRef<uint64_t> Body) {
  const auto [Name, Rest] =
      StringRef(reinterpret_cast<const char *>(Body.data()),
                Body.size() * WordSize)
          .split('\0');
  const auto [Entry, IsNew] = SectionOfPlace.try_emplace(
      {IsBlock, Name.str(), Rest.split('\0').first.str()}, Places.size());
  if (IsNew)
    Places.push_back(Entry->first);
  SectionOfNumber.push_back(Entry->second);
}

Error Reader::visitRecords() {
  using enum wire::RecordKind;
  for (ArrayRef<uint64_t> Rest = Words; !Rest.empty();) {
    wire::RecordHead Head = {};
    if (Rest.size() >= wire::HeadWords)
      memcpy(&Head, Rest.data(), sizeof(Head));
    if (Rest.size() < wire::HeadWords + Head.Words)
      return damaged("a record runs past the end of its chunk");
    const ArrayRef<uint64_t> Body = Rest.slice(wire::HeadWords, Head.Words);
    Rest = Rest.drop_front(wire::HeadWords + Head.Words);
    if (Head.Kind == LockPlace || Head.Kind == BlockPlace)
      addPlace(Head.Kind == BlockPlace, Body);
    else if (Head.Kind > Last || Head.Place >= SectionOfNumber.size())
      return damaged("a record has an unknown kind or place");
    else
      Visit(
          {Head.Thread, SectionOfNumber[Head.Place], Head.Kind == Last, Body});
  }
  return Error::success();
}

Expected<std::vector<Place>> Reader::read() {
  if (Error Failure = readHead())
    return Failure;
  uint32_t Number = 0;
  do {
    if (Error Failure = readChunk(Number++))
      return Failure;
    if (Error Failure = visitRecords())
      return Failure;
  } while (!Words.empty());
  ChunkStart = ftell(File);
  if (fgetc(File) != EOF)
    return damaged("there is more after the trace's end");
  return std::move(Places);
}

Expected<std::vector<Place>>
readSectionFile(const std::string &Path,
                function_ref<void(const Piece &)> Visit) {
  struct stat Status = {};
  if (!stat(Path.c_str(), &Status) && !S_ISREG(Status.st_mode))
    return createStringError("'" + Path +
                             "' is not a regular file, as a trace must be to "
                             "be read twice");
  const OpenFile File(fopen(Path.c_str(), "re"));
  if (!File)
    return cannot("read", Path);
  return Reader(Path, File.get(), Visit).read();
}

} // namespace tmunit::model
