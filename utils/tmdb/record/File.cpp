// Writes a recording's chunks, and checks them when they are read.

#include "utils/tmdb/record/File.h"

#include "rdm/reports/ProgramFile.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/CRC.h"
#include "llvm/Support/Compression.h"
#include "llvm/Support/Endian.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

using namespace llvm;
using namespace std::chrono;
using support::ulittle32_t;

namespace tmdb::record {

static constexpr StringRef Magic = "\x89tmdbrec";
static constexpr uint32_t Version = 2;
static constexpr size_t LargestText = size_t{16} << 20;
/// The tool takes its time from the program, so speed matters more than size.
static constexpr int CompressionLevel = -50;

namespace {
struct ChunkHead {
  ulittle32_t Is, Number, Thread, Milliseconds, Size, StoredSize, StoredSum;
  /// Of the fields above, so that a wrong size is not taken for a cut.
  ulittle32_t HeadSum;

  uint32_t sum() const {
    return crc32({reinterpret_cast<const uint8_t *>(this),
                  sizeof(*this) - sizeof(HeadSum)});
  }
};

/// The body of a header or a trailer: each is NAME=VALUE and a null byte.
class Entries {
public:
  void add(StringRef Name, const Twine &Value) {
    Text += (Name + "=" + Value).str() + '\0';
  }
  ArrayRef<uint8_t> bytes() const { return arrayRefFromStringRef(Text); }

  /// Visit returns whether the entry is valid.
  static Error read(const Chunk &From,
                    function_ref<bool(StringRef Name, StringRef Value)> Visit) {
    SmallVector<uint8_t, 0> Body;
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

template <typename Type> static StringRef bytesOf(const Type &Value) {
  return {reinterpret_cast<const char *>(&Value), sizeof(Value)};
}

static Error checkCompression() {
  if (compression::zstd::isAvailable())
    return Error::success();
  return createStringError("recordings need an LLVM that is built with zstd");
}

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
  if (Error Failure = checkCompression())
    return Failure;
  constexpr mode_t OwnerOnly = S_IRUSR | S_IWUSR;
  const int Descriptor =
      open(Path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, OwnerOnly);
  struct stat File;
  if (Descriptor < 0 || fstat(Descriptor, &File) != 0)
    return systemError("write '" + Path + "'");
  if (S_ISREG(File.st_mode) &&
      (fchmod(Descriptor, OwnerOnly) != 0 || ftruncate(Descriptor, 0) != 0))
    return systemError("make '" + Path + "' private and empty");

  FileWriter Writer(Path, Descriptor);
  Writer.append(Magic);
  Writer.append(bytesOf(ulittle32_t(Version)));
  Writer.addChunk(ChunkKind::Header, 0, entriesOf(Started).bytes());
  if (!Writer.Failure.empty())
    return createStringError(Writer.Failure);
  return Writer;
}

void FileWriter::append(StringRef Bytes) {
  while (!Bytes.empty() && Failure.empty()) {
    const ssize_t Written = write(Descriptor, Bytes.data(), Bytes.size());
    if (Written < 0) {
      Failure = toString(systemError("write '" + Path + "'"));
      return;
    }
    Bytes = Bytes.drop_front(Written);
    Size += Written;
  }
}

void FileWriter::addChunk(ChunkKind Is, uint32_t Thread,
                          ArrayRef<uint8_t> Body) {
  if (!Failure.empty())
    return;
  compression::zstd::compress(Body, Compressed, CompressionLevel);
  ChunkHead Head;
  Head.Is = uint32_t(Is);
  Head.Number = Chunks++;
  Head.Thread = Thread;
  Head.Milliseconds =
      std::min<uint64_t>((steady_clock::now() - Began) / 1ms, UINT32_MAX);
  Head.Size = Body.size();
  Head.StoredSize = Compressed.size();
  Head.StoredSum = crc32(Compressed);
  Head.HeadSum = Head.sum();
  append(bytesOf(Head));
  append(toStringRef(Compressed));
}

void FileWriter::addEvents(uint32_t Thread, ArrayRef<uint8_t> Events) {
  addChunk(ChunkKind::Events, Thread, Events);
}

void FileWriter::finish(const Trailer &Last) {
  Entries All;
  All.add(Last.Ended.BySignal ? "signal" : "exit", Twine(Last.Ended.Number));
  All.add("warning", Last.Warning);
  addChunk(ChunkKind::Trailer, 0, All.bytes());
  if (close(Descriptor) != 0 && Failure.empty())
    Failure = toString(systemError("write '" + Path + "'"));
}

Error Chunk::damaged(const Twine &How) const {
  return createStringError("chunk " + Twine(Number) + ", at offset " +
                           Twine(Offset) + ", is damaged: " + How);
}

Error Chunk::unpack(SmallVectorImpl<uint8_t> &Into) const {
  if (errorToBool(compression::zstd::decompress(Stored, Into, Size)) ||
      Into.size() != Size)
    return damaged("it does not decompress to its size");
  return Error::success();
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

static Error readStart(StringRef File) {
  if (!File.starts_with(Magic))
    return createStringError("it is not a recording");
  // The caller reports the cut.
  if (File.size() < Magic.size() + sizeof(Version))
    return Error::success();
  const uint32_t Found = support::endian::read32le(File.data() + Magic.size());
  if (Found && Found <= Version)
    return checkCompression();
  return createStringError("its format is version " + Twine(Found) +
                           ", and this tmdb reads versions 1 to " +
                           Twine(Version) +
                           (Found > Version ? "; it needs a newer tmdb" : ""));
}

/// Returns false if the file ends before the chunk does.
static Expected<bool> readChunk(uint32_t Number, Recording &Into) {
  const StringRef Rest = Into.Bytes->getBuffer().substr(Into.WholeSize);
  ChunkHead Head;
  if (Rest.size() < sizeof(Head))
    return false;
  memcpy(&Head, Rest.data(), sizeof(Head));
  const Chunk Next = {
      ChunkKind(uint32_t{Head.Is}),
      Number,
      Head.Thread,
      Head.Size,
      Into.WholeSize,
      arrayRefFromStringRef(Rest.substr(sizeof(Head), Head.StoredSize))};
  if (Head.HeadSum != Head.sum())
    return Next.damaged("its head has the wrong checksum");
  if (Head.Number != Number)
    return Next.damaged("chunk " + Twine(Head.Number) + " is in its place");
  if (Next.Stored.size() != Head.StoredSize)
    return false;
  if (Head.StoredSum != crc32(Next.Stored))
    return Next.damaged("its contents have the wrong checksum");
  if (Next.Size > (Next.Is == ChunkKind::Events ? LargestChunk : LargestText))
    return Next.damaged("it is too large");

  if (Next.Is == ChunkKind::Header && !Number) {
    if (Error Failure = readHeader(Next, Into.Started))
      return Failure;
  } else if (Next.Is == ChunkKind::Trailer && Number) {
    if (Error Failure = readTrailer(Next, Into.Last.emplace()))
      return Failure;
  } else if (Next.Is == ChunkKind::Events && Number && Next.Thread) {
    Into.Events.push_back(Next);
  } else {
    return Next.damaged("its kind does not belong there");
  }
  Into.Duration = milliseconds(Head.Milliseconds);
  Into.WholeSize += sizeof(Head) + Head.StoredSize;
  return true;
}

Expected<Recording> Recording::read(StringRef Path) {
  Recording Found;
  if (Error Failure =
          readRegularFile(Path, /*Copy=*/true).moveInto(Found.Bytes))
    return Failure;
  if (Error Failure = readStart(Found.Bytes->getBuffer()))
    return Failure;
  Found.WholeSize = Magic.size() + sizeof(Version);
  bool IsWhole = true;
  for (uint32_t Number = 0; IsWhole && !Found.Last; ++Number)
    if (Error Failure = readChunk(Number, Found).moveInto(IsWhole))
      return Failure;
  if (Found.Started.Command.empty())
    return createStringError("it is cut short inside its header");
  Found.Version =
      support::endian::read32le(Found.Bytes->getBufferStart() + Magic.size());
  if (Found.Last && Found.WholeSize != Found.Bytes->getBufferSize())
    return createStringError("it is damaged: bytes follow its trailer, from "
                             "offset " +
                             Twine(Found.WholeSize));
  return Found;
}

bool isRecording(StringRef Path) {
  const auto File = expectedToOptional(readRegularFile(Path, /*Copy=*/false));
  return File && (*File)->getBuffer().starts_with(Magic);
}

} // namespace tmdb::record
