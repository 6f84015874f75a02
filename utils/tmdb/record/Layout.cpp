// Joins each thread's chunks, checks the events, and counts them by time.

#include "utils/tmdb/record/Layout.h"

#include "tmdb/abi/Metadata.h"

#include <fcntl.h>
#include <unistd.h>

using namespace llvm;
using namespace tmdb::abi::recording;

namespace tmdb::record {

/// Threads and times may be unused, but far more would only exhaust the memory.
static constexpr uint64_t MostUnused = uint64_t{1} << 20;

namespace {
class Layout {
public:
  Layout(const Recording &From, int Area) : From(From), Area(Area) {}

  Expected<Tape> build();

private:
  Error write(const void *Bytes, size_t Size, uint64_t Offset) const;
  Error writeStreams();
  Error forEachEvent(const Tape &Laid,
                     function_ref<const char *(const Event &)> Check) const;
  Error measure(const Tape &Laid);
  Error countTurns(const Tape &Laid) const;

  const Recording &From;
  const int Area;
  Header Top = {};
  /// Of the first event that ends the process.
  uint64_t EndTime = UINT64_MAX;
};
} // namespace

static Error cannotUnpack() {
  return systemError("unpack it into the temporary folder");
}

Error Layout::write(const void *Bytes, size_t Size, uint64_t Offset) const {
  // A short write sets no error number.
  errno = ENOSPC;
  if (pwrite(Area, Bytes, Size, Offset) != ssize_t(Size))
    return cannotUnpack();
  return Error::success();
}

Error Layout::writeStreams() {
  std::vector<Stream> Streams(1);
  for (const Chunk &Each : From.Events) {
    if (Each.Thread > From.Events.size() + MostUnused)
      return Each.damaged("its thread's number is too high");
    Streams.resize(std::max<size_t>(Streams.size(), Each.Thread));
    Streams[Each.Thread - 1].Size += Each.Size;
  }
  Top.StreamsOffset = sizeof(Top);
  Top.ThreadCount = Streams.size();
  uint64_t Offset = Top.StreamsOffset + Streams.size() * sizeof(Stream);
  for (Stream &Each : Streams)
    Each.Offset = std::exchange(Offset, Offset + Each.Size);
  Top.TurnsOffset = alignTo(Offset, sizeof(uint64_t));
  if (Error Failure = write(Streams.data(), Streams.size() * sizeof(Stream),
                            Top.StreamsOffset))
    return Failure;

  SmallVector<uint8_t, 0> Events;
  for (const Chunk &Each : From.Events) {
    uint64_t &Next = Streams[Each.Thread - 1].Offset;
    if (Error Failure = Each.unpack(Events))
      return Failure;
    if (Error Failure = write(Events.data(), Events.size(), Next))
      return Failure;
    Next += Events.size();
  }
  return write(&Top, sizeof(Top), 0);
}

/// Check returns what is wrong with an event, or null.
Error Layout::forEachEvent(
    const Tape &Laid, function_ref<const char *(const Event &)> Check) const {
  for (uint32_t Thread = 1; Thread <= Top.ThreadCount; ++Thread) {
    Decoder Events = Laid.events(Thread);
    const uint8_t *Start = Events.At;
    Event Next;
    for (uint64_t Number = 1, Before = 0; Events.next(Next);
         ++Number, Before = Next.Time) {
      const char *Fault =
          Next.Time < Before ? "goes back in time" : Check(Next);
      if (!Fault)
        continue;
      int64_t Left = Events.At - Start;
      return find_if(From.Events,
                     [&](const Chunk &Each) {
                       return Each.Thread == Thread && (Left -= Each.Size) <= 0;
                     })
          ->damaged("event " + Twine(Number) + " of thread " + Twine(Thread) +
                    " " + Fault);
    }
  }
  return Error::success();
}

static bool hasItsOrder(const Event &Each) {
  switch (Each.Is) {
  case Kind::Begin:
  case Kind::Abort:
    return Each.How != Order::None;
  case Kind::Extend:
    return Each.How == Order::Slot;
  case Kind::Gap:
  case Kind::EndThread:
    return Each.How == Order::None;
  default:
    return true;
  }
}

static const char *faultOf(const Event &Each) {
  if (Each.Is < Kind::Begin || Each.Is > Kind::Heap)
    return "is of no known kind";
  if (Each.How > Order::Ticket || !hasItsOrder(Each) ||
      (Each.How == Order::Ticket && !Each.Time))
    return "has an order that it cannot have";
  if (Each.Is == Kind::Begin && Each.Fields[1] >= abi::RunModeCount)
    return "has an unknown mode";
  if (Each.Is == Kind::Abort &&
      (Each.Fields[AbortWhy] > uint64_t(abi::AbortCause::Cancelled) ||
       Each.Fields[AbortType] > uint64_t(abi::ConflictType::WriteWrite)))
    return "has an unknown cause";
  return nullptr;
}

/// Sets LastTime to a bound that the number of events justifies.
Error Layout::measure(const Tape &Laid) {
  uint64_t Tickets = 0, Highest = 0;
  if (Error Failure = forEachEvent(Laid, [&](const Event &Each) {
        Tickets += Each.How == Order::Ticket || Each.Is == Kind::Gap;
        Highest = std::max(Highest, Each.Time);
        if (Each.Is == Kind::EndProcess)
          EndTime = std::min(EndTime, Each.Time);
        return faultOf(Each);
      }))
    return Failure;
  Top.LastTime = std::min({Highest, EndTime, From.Last ? UINT64_MAX : Tickets});
  if (Top.LastTime > Tickets + MostUnused)
    return createStringError("it is damaged: its clock reaches " +
                             Twine(Top.LastTime) + " in only " +
                             Twine(Tickets) + " steps");
  return Error::success();
}

Error Layout::countTurns(const Tape &Laid) const {
  // At first an entry has twice the events of its own time, and these flags.
  constexpr uint64_t HasTicket = 1, IsGap = uint64_t{1} << 63;
  const std::span<uint64_t> Turns = Laid.turns();
  if (Error Failure =
          forEachEvent(Laid, [&](const Event &Each) -> const char * {
            const bool Skips = Each.Is == Kind::Gap;
            const uint64_t Time = Each.Time + (Skips ? Each.Fields[0] : 0);
            if (Time > Top.LastTime)
              return nullptr;
            if (Each.How == Order::Ticket && (Turns[Time] & HasTicket))
              return "has the time of another";
            Turns[Time] |= Skips ? IsGap : Each.How == Order::Ticket;
            Turns[Time] += Each.How == Order::None ? 0 : 2;
            return nullptr;
          }))
    return Failure;

  uint64_t Time = 0, Earlier = 0;
  for (; Time <= Top.LastTime; ++Time) {
    const uint64_t Own = Turns[Time];
    if (Time && !From.Last && !(Own & (HasTicket | IsGap)))
      break;
    Turns[Time] = 2 * Earlier + (Own & HasTicket);
    Earlier += (Own & ~IsGap) / 2;
  }
  Turns[Time] = 2 * Earlier;
  Header &Final = Laid.header();
  Final.LastTime = Time - 1;
  Final.HasEnd = EndTime == Final.LastTime;
  // Nothing follows the end, not even in its slot.
  Final.OrderedCount = Final.HasEnd ? Turns[EndTime] / 2 + 1 : Earlier;
  return Error::success();
}

Expected<Tape> Layout::build() {
  memcpy(Top.Magic, Magic, sizeof(Magic));
  Top.Version = abi::recording::AreaVersion;
  Top.IsForReplay = true;
  Top.ToolId = getpid();
  if (Error Failure = writeStreams())
    return Failure;
  Expected<Tape> Laid = Tape::map(Area);
  if (Error Failure = Laid ? measure(*Laid) : Laid.takeError())
    return Failure;
  Laid->header() = Top;

  // A full disk would otherwise be a fault in the mapping.
  errno = posix_fallocate(Area, Top.TurnsOffset, Laid->turns().size_bytes());
  if (errno)
    return cannotUnpack();
  Laid = Tape::map(Area);
  if (Error Failure = Laid ? countTurns(*Laid) : Laid.takeError())
    return Failure;
  return Laid;
}

Expected<Tape> layOut(const Recording &From, const AreaFile &Into) {
  return Layout(From, Into.descriptor()).build();
}

} // namespace tmdb::record
