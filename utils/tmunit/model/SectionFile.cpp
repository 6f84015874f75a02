// Describes the chunks of a section file, and checks and decodes its records.

#include "utils/tmunit/model/SectionFile.h"

#include "llvm/Support/FileSystem.h"

#include <cstring>
#include <map>

using namespace llvm;
using tmdb::Chunk;

namespace tmunit::model {

static std::string wrongVersion(uint32_t Found) {
  return "is a trace of version " + std::to_string(Found) +
         ", but this tmunit reads version 1";
}

static std::string damaged(uint32_t, uint64_t Offset) {
  return "is damaged at byte " + std::to_string(Offset);
}

const tmdb::ChunkFormat SectionFormat = {
    .Magic = "\x89tmunittrace",
    .Version = 1,
    .HeadFields = {&Chunk::Number, &Chunk::Size, &Chunk::StoredSize,
                   &Chunk::StoredSum},
    .LargestSize = wire::RingWords,
    .LargestStoredSize = 2 * wire::RingWords * sizeof(uint64_t),
    .IsLast = [](const tmdb::ChunkHead &Head) { return !Head.Size; },
    .CompressionLevel = 1,
    .IsPrivate = false,
    .WrongMagic = "is not a trace; `tmunit trace` makes one",
    .WrongVersion = wrongVersion,
    .Damaged = damaged,
    .WrongHeadSum = "a chunk's head has the wrong checksum",
    .WrongNumber = "a chunk is missing or out of order",
    .TooLarge = "a chunk is too large",
    .WrongSum = "a chunk has the wrong checksum",
    .WrongSize = "a chunk does not decompress to its size"};

namespace {
struct Reader {
  Error read(const std::string &Path);
  Error visitRecords(const Chunk &From);
  void addPlace(bool IsBlock, ArrayRef<uint64_t> Body);

  function_ref<void(const Piece &)> Visit;
  std::vector<uint64_t> Words = {};
  std::vector<Place> Places = {};
  /// The file numbers each copy of an inlined function separately. The copies
  /// have the same place, and so become one section.
  std::map<Place, uint32_t> SectionOfPlace = {};
  std::vector<uint32_t> SectionOfNumber = {};
};
} // namespace

void Reader::addPlace(bool IsBlock, ArrayRef<uint64_t> Body) {
  const auto [Name, Rest] =
      StringRef(reinterpret_cast<const char *>(Body.data()),
                Body.size() * sizeof(uint64_t))
          .split('\0');
  const auto [Entry, IsNew] = SectionOfPlace.try_emplace(
      {IsBlock, Name.str(), Rest.split('\0').first.str()}, Places.size());
  if (IsNew)
    Places.push_back(Entry->first);
  SectionOfNumber.push_back(Entry->second);
}

Error Reader::visitRecords(const Chunk &From) {
  using enum wire::RecordKind;
  if (Error Failure = From.unpack(Words))
    return Failure;
  for (ArrayRef<uint64_t> Rest = Words; !Rest.empty();) {
    wire::RecordHead Head = {};
    if (Rest.size() >= wire::HeadWords)
      memcpy(&Head, Rest.data(), sizeof(Head));
    if (Rest.size() < wire::HeadWords + Head.Words)
      return From.damaged("a record runs past the end of its chunk");
    const ArrayRef<uint64_t> Body = Rest.slice(wire::HeadWords, Head.Words);
    Rest = Rest.drop_front(wire::HeadWords + Head.Words);
    if (Head.Kind == LockPlace || Head.Kind == BlockPlace)
      addPlace(Head.Kind == BlockPlace, Body);
    else if (Head.Kind > Last || Head.Place >= SectionOfNumber.size())
      return From.damaged("a record has an unknown kind or place");
    else
      Visit(
          {Head.Thread, SectionOfNumber[Head.Place], Head.Kind == Last, Body});
  }
  return Error::success();
}

Error Reader::read(const std::string &Path) {
  if (sys::fs::exists(Path) && !sys::fs::is_regular_file(Path))
    return createStringError(
        "is not a regular file, as a trace must be to be read twice");
  auto File = readChunks(SectionFormat, Path,
                         [&](const Chunk &Next) { return visitRecords(Next); });
  if (!File)
    return File.takeError();
  if (!File->HasLastChunk)
    return createStringError("is truncated: it stops at byte " +
                             Twine(File->FileSize) +
                             ", before the trace's end");
  if (File->WholeSize != File->FileSize)
    return createStringError(damaged(0, File->WholeSize) +
                             ": there is more after the trace's end");
  return Error::success();
}

Expected<std::vector<Place>>
readSectionFile(const std::string &Path,
                function_ref<void(const Piece &)> Visit) {
  Reader Records = {Visit};
  Error Failure = Records.read(Path);
  if (!Failure)
    return std::move(Records.Places);
  const std::string Subject = Failure.isA<ECError>()
                                  ? "cannot read '" + Path + "': "
                                  : "'" + Path + "' ";
  return createStringError(Subject + toString(std::move(Failure)));
}

} // namespace tmunit::model
