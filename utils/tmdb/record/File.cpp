// Describes the chunks of a recording, and encodes its header and trailer.

#include "utils/tmdb/record/File.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;
using namespace std::chrono;

namespace tmdb::record {

static constexpr uint32_t ChunkHead::*HeadFields[] = {
    &ChunkHead::Kind,         &ChunkHead::Number, &ChunkHead::Thread,
    &ChunkHead::Milliseconds, &ChunkHead::Size,   &ChunkHead::StoredSize,
    &ChunkHead::StoredSum};

static constexpr ChunkFormat Format = {
    .Magic = "\x89tmdbrec",
    .Version = 2,
    .HeadFields = HeadFields,
    .LargestSize = 16 << 20,
    .LargestStoredSize = 32 << 20,
    // Compression competes with the program for the processors, so its speed
    // matters more than the file's size.
    .CompressionLevel = -50,
    .IsPrivate = true,
    .WrongMagic = "it is not a recording",
    .Damaged =
        [](uint32_t Number, uint64_t Offset) {
          return "chunk " + utostr(Number) + ", at offset " + utostr(Offset) +
                 ", is damaged";
        },
    .WrongHeadSum = "its head has the wrong checksum",
    .WrongNumber = "chunk %u is in its place",
    .TooLarge = "it is too large",
    .WrongSum = "its contents have the wrong checksum",
    .WrongSize = "it does not decompress to its size"};

namespace {
enum ChunkKind : uint8_t { HeaderChunk = 1, EventsChunk, TrailerChunk };

/// The body of a header or a trailer. Each entry is NAME=VALUE and a null byte.
class Entries {
public:
  void add(StringRef Name, const Twine &Value) {
    Text += (Name + "=" + Value).str() + '\0';
  }
  ArrayRef<uint8_t> bytes() const { return arrayRefFromStringRef(Text); }

  /// Visit returns whether the entry is valid.
  static Error read(const Chunk &From,
                    function_ref<bool(StringRef Name, StringRef Value)> Visit) {
    std::vector<uint8_t> Body;
    if (Error Failure = From.unpack(Body))
      return Failure;
    for (StringRef Entry, Rest = toStringRef(Body); !Rest.empty();) {
      std::tie(Entry, Rest) = Rest.split('\0');
      if (const auto [Name, Value] = Entry.split('='); !Visit(Name, Value))
        return From.damaged("its entry '" + Name.take_front(40) +
                            "' is not valid");
    }
    return Error::success();
  }

private:
  std::string Text;
};
} // namespace

static Entries entriesOf(const Launch &Started) {
  Entries All;
  for (const std::string &Word : Started.Command)
    All.add("argument", Word);
  All.add("folder", Started.Folder);
  for (const std::string &Setting : Started.Environment)
    All.add("environment", Setting);
  All.add("options", Started.Options);
  All.add("stack", Twine(Started.StackLimit));
  if (Started.Placement != Addresses::Unrandomized)
    All.add("addresses", AddressesNames[size_t(Started.Placement)]);
  for (const BinaryIdentity &Each : Started.Binaries)
    All.add("binary", Each.Hash + " " + Each.Path);
  return All;
}

Expected<FileWriter> FileWriter::create(const std::string &Path,
                                        const Launch &Started) {
  Expected<ChunkWriter> Chunks = ChunkWriter::create(Format, Path);
  if (!Chunks)
    return Chunks.takeError();
  FileWriter Writer(std::move(*Chunks));
  Writer.addChunk(HeaderChunk, 0, entriesOf(Started).bytes());
  if (!Writer.Failure.empty())
    return createStringError(Writer.Failure);
  return Writer;
}

void FileWriter::addChunk(uint32_t Kind, uint32_t Thread,
                          ArrayRef<uint8_t> Body) {
  const uint32_t Milliseconds =
      std::min<uint64_t>((steady_clock::now() - Began) / 1ms, UINT32_MAX);
  if (Failure.empty())
    Failure = toString(Chunks.add(Body, {Kind, Thread, Milliseconds}));
}

void FileWriter::addEvents(uint32_t Thread, ArrayRef<uint8_t> Events) {
  addChunk(EventsChunk, Thread, Events);
}

void FileWriter::finish(const Trailer &Last) {
  Entries All;
  All.add(Last.Ended.BySignal ? "signal" : "exit", Twine(Last.Ended.Number));
  All.add("warning", Last.Warning);
  addChunk(TrailerChunk, 0, All.bytes());
  if (Failure.empty())
    Failure = toString(Chunks.close());
}

static Error readHeader(const Chunk &From, Launch &Into) {
  if (Error Failure = Entries::read(From, [&](StringRef Name, StringRef Value) {
        if (Name == "argument")
          Into.Command.push_back(Value.str());
        else if (Name == "folder")
          Into.Folder = Value;
        else if (Name == "environment")
          Into.Environment.push_back(Value.str());
        else if (Name == "options")
          Into.Options = Value;
        else if (Name == "addresses")
          return parseAddresses(Value, Into.Placement);
        else if (Name == "binary")
          Into.Binaries.push_back(
              {Value.split(' ').second.str(), Value.split(' ').first.str()});
        else
          return Name == "stack" && !Value.getAsInteger(10, Into.StackLimit);
        return true;
      }))
    return Failure;
  if (Into.Command.empty() || !Into.Command.front().starts_with('/'))
    return From.damaged("it names no program");
  return Error::success();
}

static Error readTrailer(const Chunk &From, Trailer &Into) {
  return Entries::read(From, [&](StringRef Name, StringRef Value) {
    if (Name == "warning") {
      Into.Warning = Value;
      return true;
    }
    uint8_t Number = 0;
    const bool IsNumber = !Value.getAsInteger(10, Number);
    Into.Ended = {Name == "signal", Number};
    return IsNumber && (Name == "signal" || Name == "exit");
  });
}

static Error addTo(Recording &Into, Chunk Next) {
  Into.Duration = milliseconds(Next.Milliseconds);
  if (Next.Kind == HeaderChunk && !Next.Number)
    return readHeader(Next, Into.Started);
  if (Next.Kind == TrailerChunk && Next.Number)
    return readTrailer(Next, Into.Last.emplace());
  if (Next.Kind != EventsChunk || !Next.Number || !Next.Thread)
    return Next.damaged("its kind does not belong there");
  if (Next.Size > LargestChunk)
    return Next.damaged(Format.TooLarge);
  Into.Events.push_back(std::move(Next));
  return Error::success();
}

Expected<Recording> Recording::read(StringRef Path) {
  Expected<ChunkReader> File = ChunkReader::open(Format, Path.str());
  if (!File)
    return File.takeError();
  Recording Found;
  Found.Version = File->Version;
  if (!Found.Version || Found.Version > Format.Version)
    return createStringError("its format is version " + Twine(Found.Version) +
                             ", and this tmdb reads versions 1 to " +
                             Twine(Format.Version) +
                             (Found.Version ? "; it needs a newer tmdb" : ""));
  while (!Found.Last) {
    Chunk Next;
    Expected<bool> IsWhole = File->next(Next);
    if (!IsWhole)
      return IsWhole.takeError();
    if (!*IsWhole)
      break;
    if (Error Failure = addTo(Found, std::move(Next)))
      return Failure;
    Found.WholeSize = File->offset();
  }
  if (Found.Started.Command.empty())
    return createStringError("it is cut short inside its header");
  if (Found.Last && File->hasMore())
    return createStringError("it is damaged: bytes follow its trailer, from "
                             "offset " +
                             Twine(Found.WholeSize));
  return Found;
}

bool isRecording(StringRef Path) {
  return !errorToBool(ChunkReader::open(Format, Path.str()).takeError());
}

} // namespace tmdb::record
