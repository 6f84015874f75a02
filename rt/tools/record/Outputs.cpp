// Orders the writes to standard output and standard error, and repeats them in
// a replay. Text that goes to one of those two is called shown. Usually the
// recording has only its hash, and the replay prints what the program computes
// again.
#include "support/Mutex.h"
#include "tools/record/Signals.h"

#include <stdlib.h>
#include <string_view>
#include <sys/stat.h>

namespace tmdb::record {

enum ShownField : uint8_t { ShownTarget = 1, ShownHash, ShownSize };

static Atomic<Destination> Destinations[1 << 16];
/// Held during a write, so that the tickets have the order in which the text
/// reached the file.
static Mutex DestinationLocks[2];
static bool DestinationsAreOneFile;

// Relaxed: the program orders its uses of a descriptor.

Destination destinationOf(int Descriptor) {
  return static_cast<size_t>(Descriptor) < std::size(Destinations)
             ? Destinations[Descriptor].load(Relaxed)
             : Elsewhere;
}

void setDestination(int Descriptor, Destination Now) {
  if (static_cast<size_t>(Descriptor) < std::size(Destinations))
    Destinations[Descriptor].store(Now, Relaxed);
}

void forgetDestinations(unsigned First, unsigned Last) {
  for (size_t Each = First; Each <= Last && Each < std::size(Destinations);
       ++Each)
    setDestination(Each, Elsewhere);
}

Destination destinationNamed(const char *Path) {
  constexpr std::string_view Numbered = "/dev/fd/";
  const std::string_view Name = Path;
  return destinationOf(Name == "/dev/stdout"   ? 1
                       : Name == "/dev/stderr" ? 2
                       : Name.starts_with(Numbered)
                           ? strtol(Path + Numbered.size(), nullptr, 10)
                           : -1);
}

void forEachPart(Text Parts, size_t Size,
                 FunctionRef<void(void *, size_t)> Visit) {
  for (auto Part = Parts.begin(); Size && Part != Parts.end(); ++Part) {
    const size_t Used = std::min(Size, Part->iov_len);
    Visit(Part->iov_base, Used);
    Size -= Used;
  }
}

uint32_t hashText(Text Parts, size_t Size) {
  // FNV-1a.
  uint32_t Hash = 2166136261;
  forEachPart(Parts, Size, [&](void *Part, size_t Length) {
    for (const uint8_t Byte : Bytes(static_cast<uint8_t *>(Part), Length))
      Hash = (Hash ^ Byte) * 16777619;
  });
  return Hash ? Hash : 1;
}

static void showAgain(Text Parts) {
  const Event &Found = await(Kind::Output, ShownText, "");
  const Destination Target = Found.Fields[ShownTarget] == StandardOutput
                                 ? StandardOutput
                                 : StandardError;
  if (Found.ByteCount) {
    kernel::writeAll(Target, Found.Bytes, Found.ByteCount);
  } else {
    if (hashText(Parts, Found.Fields[ShownSize]) != Found.Fields[ShownHash])
      diverge("writes other text to standard %s than it did in the recording",
              Target == StandardOutput ? "output" : "error");
    forEachPart(Parts, Found.Fields[ShownSize], [&](void *Part, size_t Length) {
      kernel::writeAll(Target, Part, Length);
    });
  }
  finish();
}

/// If the descriptor is shown, a recording calls Show in the call's place,
/// which writes the text and an event for it. Text for other files is not
/// checked in a replay, because binary data may have padding that was never
/// set.
static long follow(const SystemCall &Made, int Descriptor, Text Parts,
                   FunctionRef<long(Destination)> Show) {
  ++WriteCount;
  enter(FirstSystemCall + Made.Number, treatmentOf(Made.Number).Name);
  while (ThreadMode == Mode::Replaying && peek() && peek()->Is == Kind::Output)
    showAgain(Parts);
  const Destination Target = destinationOf(Descriptor);
  return Made.capture(Target ? Private : AtReturn, [&] {
    if (!Target)
      return Made.perform();
    // If the write blocks, it holds up only the threads that write to the same
    // file.
    const MutexGuard Guard(
        DestinationLocks[Target == StandardError && !DestinationsAreOneFile]);
    return Show(Target);
  });
}

long followWrite(const SystemCall &Made, Text Parts) {
  return follow(Made, Made.integer(0), Parts, [&](Destination Target) {
    const long Size = Made.perform();
    if (Size > 0)
      writeTicket(Kind::Output, {ShownText, Target, hashText(Parts, Size),
                                 static_cast<uint64_t>(Size)});
    return Size;
  });
}

/// The kernel would copy this text without the program ever having it, so the
/// recording must store it. This function therefore copies it through a buffer:
/// all of a regular file's part, or one read's worth from anything else.
static long copyShown(int From, off_t *Offset, int To, size_t Size,
                      Destination Target) {
  uint8_t Buffer[PageSize];
  struct stat Source = {};
  sys::fstat(From, &Source);
  size_t Done = 0;
  do {
    const long Wanted = std::min(Size - Done, sizeof(Buffer));
    const long Got = performInterruptibly(
        Offset ? SYS_pread64 : SYS_read,
        {From, std::bit_cast<long>(+Buffer), Wanted, Offset ? *Offset : 0});
    if (Got <= 0)
      return Done ? Done : Got;
    if (const int Error = kernel::writeAll(To, Buffer, Got))
      return -Error;
    writeTicket(Kind::Output, {ShownText, Target}, {Buffer, Buffer + Got});
    Done += Got;
    if (Offset)
      *Offset += Got;
  } while (S_ISREG(Source.st_mode));
  return Done;
}

long followCopy(const SystemCall &Made, int From, off_t *Offset, int To,
                size_t Size) {
  const long Copied = follow(Made, To, {}, [&](Destination Target) {
    return copyShown(From, Offset, To, Size, Target);
  });
  if (Copied >= 0)
    transfer(Offset, sizeof(*Offset));
  return Copied;
}

void startOutputs() {
  setDestination(1, StandardOutput);
  setDestination(2, StandardError);
  struct stat Output = {}, Error = {};
  DestinationsAreOneFile = !sys::fstat(1, &Output) && !sys::fstat(2, &Error) &&
                           Output.st_dev == Error.st_dev &&
                           Output.st_ino == Error.st_ino;
}

} // namespace tmdb::record
