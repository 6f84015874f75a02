// Describes the chunks of a recording, and encodes its header and trailer.

#include "utils/tmdb/record/File.h"

#include "rdm/reports/ProgramFile.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb::record {

enum ChunkKind : uint8_t { HeaderChunk = 1, EventsChunk, TrailerChunk };
static constexpr uint32_t Version = 2;

static std::string wrongVersion(uint32_t Found) {
  return "its format is version " + utostr(Found) +
         ", and this tmdb reads versions 1 to " + utostr(Version) +
         (Found ? "; it needs a newer tmdb" : "");
}

static std::string damaged(uint32_t Number, uint64_t At) {
  return "chunk " + utostr(Number) + ", at offset " + utostr(At) +
         ", is damaged";
}

static const ChunkFormat RecordingFormat = {
    .Magic = "\x89tmdbrec",
    .Version = Version,
    .HeadFields = {&Chunk::Kind, &Chunk::Number, &Chunk::Thread,
                   &Chunk::Milliseconds, &Chunk::Size, &Chunk::StoredSize,
                   &Chunk::StoredSum},
    .LargestSize = 16 << 20,
    .LargestStoredSize = 32 << 20,
    .IsLast = [](const ChunkHead &Head) { return Head.Kind == TrailerChunk; },
    // Compression takes time from the program, so speed matters more than size.
    .CompressionLevel = -50,
    .IsPrivate = true,
    .WrongMagic = "it is not a recording",
    .WrongVersion = wrongVersion,
    .Damaged = damaged,
    .WrongHeadSum = "its head has the wrong checksum",
    .WrongNumber = "chunk %u is in its place",
    .TooLarge = "it is too large",
    .WrongSum = "its contents have the wrong checksum",
    .WrongSize = "it does not decompress to its size"};

namespace {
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

FileWriter::FileWriter(const std::string &Path, const Launch &Started)
    : ChunkWriter(RecordingFormat, Path) {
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
  add(All.bytes(), {HeaderChunk});
}

void FileWriter::addEvents(uint32_t Thread, ArrayRef<uint8_t> Events) {
  add(Events, {EventsChunk, Thread});
}

void FileWriter::finish(const Trailer &Last) {
  Entries All;
  All.add(Last.Ended.BySignal ? "signal" : "exit", Twine(Last.Ended.Number));
  All.add("warning", Last.Warning);
  add(All.bytes(), {TrailerChunk});
  close();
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

static Error addTo(Recording &Into, const Chunk &Next) {
  Into.Duration = std::chrono::milliseconds(Next.Milliseconds);
  if (Next.Kind == HeaderChunk && !Next.Number)
    return readHeader(Next, Into.Started);
  if (Next.Kind == TrailerChunk && Next.Number)
    return readTrailer(Next, Into.Last.emplace());
  if (Next.Kind != EventsChunk || !Next.Number || !Next.Thread)
    return Next.damaged("its kind does not belong there");
  if (Next.Size > LargestChunk)
    return Next.damaged(RecordingFormat.TooLarge);
  Into.Events.push_back(Next);
  return Error::success();
}

Expected<Recording> Recording::read(StringRef Path) {
  Recording Found;
  const auto Add = [&](const Chunk &Next) { return addTo(Found, Next); };
  ChunkFileSummary &Summary = Found;
  if (Error Failure =
          readChunks(RecordingFormat, Path.str(), Add).moveInto(Summary))
    return Failure;
  if (Found.Started.Command.empty())
    return createStringError("it is cut short inside its header");
  if (Found.Last && Found.WholeSize != Found.FileSize)
    return createStringError("it is damaged: bytes follow its trailer, from "
                             "offset " +
                             Twine(Found.WholeSize));
  return Found;
}

bool isRecording(StringRef Path) {
  const auto File = expectedToOptional(readRegularFile(Path, /*Copy=*/false));
  return File && (*File)->getBuffer().starts_with(RecordingFormat.Magic);
}

} // namespace tmdb::record
