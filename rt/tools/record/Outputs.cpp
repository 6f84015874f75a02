// Orders the writes to descriptors, and checks their text in a replay.
#include "tools/record/InputCalls.h"

#include "platform/SystemCalls.h"
#include "support/Mutex.h"

#include <limits.h>
#include <string_view>
#include <sys/stat.h>

namespace tmdb::record {
namespace {

enum WriteField : uint8_t { WriteTarget = 1, WriteHash, WriteSize, WriteError };

} // namespace

static Atomic<Destination> Destinations[1024];
/// Each keeps the tickets of writes in the order of their text.
static Mutex DestinationLocks[2];
static bool DestinationsAreOneFile;

static thread_local bool IsWriting;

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

Destination destinationNamed(const char *Path) {
  const std::string_view Name = Path;
  return Name == "/dev/stdout"   ? destinationOf(1)
         : Name == "/dev/stderr" ? destinationOf(2)
                                 : Elsewhere;
}

void forEachPart(std::span<const iovec> Text, size_t Size,
                 FunctionRef<void(void *, size_t)> Visit) {
  for (auto Part = Text.begin(); Size && Part != Text.end(); ++Part) {
    const size_t Used = std::min(Size, Part->iov_len);
    Visit(Part->iov_base, Used);
    Size -= Used;
  }
}

uint32_t hashText(std::span<const iovec> Text, size_t Size) {
  // FNV-1a.
  uint32_t Hash = 2166136261;
  forEachPart(Text, Size, [&](void *Part, size_t Length) {
    for (const uint8_t Byte : Bytes(static_cast<uint8_t *>(Part), Length))
      Hash = (Hash ^ Byte) * 16777619;
  });
  return Hash ? Hash : 1;
}

/// While this blocks, it holds up only those who write to the same file.
static long recordShown(Destination Target, std::span<const iovec> Text,
                        FunctionRef<long()> Real) {
  Mutex &Lock =
      DestinationLocks[Target == StandardError && !DestinationsAreOneFile];
  // A signal handler may have interrupted a write.
  const bool IsOutermost = !std::exchange(IsWriting, true);
  const auto Leave = [&] {
    if (!IsOutermost)
      return;
    Lock.unlock();
    IsWriting = false;
  };
  if (IsOutermost)
    Lock.lock();
  const int Before = std::exchange(errno, 0);
  const long Written = guardCancellation(Real, Leave);
  writeTicket(Kind::Output,
              {Write, Target, hashText(Text, std::max(Written, 0L)),
               static_cast<uint64_t>(Written + 1),
               static_cast<uint64_t>(errno)});
  Leave();
  if (!errno)
    errno = Before;
  return Written;
}

static long replayShown(const Event &Found, std::span<const iovec> Text) {
  const auto Target = Found.Fields[WriteTarget] == StandardOutput
                          ? StandardOutput
                          : StandardError;
  const long Written = static_cast<long>(Found.Fields[WriteSize]) - 1;
  const size_t Size = std::max(Written, 0L);
  if (hashText(Text, Size) != Found.Fields[WriteHash])
    diverge("writes other text to standard %s than it did in the recording",
            Target == StandardOutput ? "output" : "error");
  forEachPart(Text, Size, [&](void *Part, size_t Length) {
    kernel::writeAll(Target, Part, Length);
  });
  if (Found.Fields[WriteError])
    errno = static_cast<int>(Found.Fields[WriteError]);
  finish();
  return Written;
}

/// As when exit flushes the streams, after the last event.
static long writeUnlogged(int Descriptor, std::span<const iovec> Text) {
  long Size = 0;
  const Destination Target = destinationOf(Descriptor);
  forEachPart(Text, SIZE_MAX, [&](void *Part, size_t Length) {
    if (Target != Elsewhere)
      kernel::writeAll(Target, Part, Length);
    Size += Length;
  });
  return Size;
}

long captureWrite(const char *Name, int Descriptor, std::span<const iovec> Text,
                  FunctionRef<long()> Real) {
  if (mode() == Mode::Off)
    return isUnloggedInReplay() ? writeUnlogged(Descriptor, Text) : Real();
  if (mode() == Mode::Recording) {
    if (const Destination Target = destinationOf(Descriptor))
      return recordShown(Target, Text, Real);
    // First, since it may wake a thread that reads. The text is not checked:
    // binary data may have padding that was never set.
    writeTicket(Kind::Output, {Write});
  } else {
    const Event &Found = await(Kind::Output, Write, Name);
    if (Found.Fields[WriteTarget] != Elsewhere)
      return replayShown(Found, Text);
    finish();
  }
  return capture(Write, Name, Private, Real);
}

static long writeBuffer(const Caught &Given) {
  const iovec Part = {Given.pointer(1), Given.size(2)};
  return captureWrite(Given.Name, Given.integer(0), {&Part, 1}, Given);
}

static long writeVector(const Caught &Given) {
  const size_t Count = std::clamp(Given.integer(2), 0, IOV_MAX);
  return captureWrite(Given.Name, Given.integer(0),
                      {Given.pointer<iovec>(1), Count}, Given);
}

constexpr Handled Writers[] = {
    {"write", writeBuffer},
    {"writev", writeVector},
};

void hookOutputs() {
  setDestination(1, StandardOutput);
  setDestination(2, StandardError);
  struct stat Output = {}, Error = {};
  DestinationsAreOneFile = !sys::fstat(1, &Output) && !sys::fstat(2, &Error) &&
                           Output.st_dev == Error.st_dev &&
                           Output.st_ino == Error.st_ino;
  hookTable<Writers>();
  hookStreamCalls();
}

} // namespace tmdb::record
