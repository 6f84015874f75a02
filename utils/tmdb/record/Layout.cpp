// Joins each thread's chunks into one stream, checks the events, and counts the
// events at each time to get their ranks.

#include "utils/tmdb/record/Layout.h"

#include "tmdb/abi/Metadata.h"

#include <queue>
#include <unistd.h>

using namespace llvm;
using namespace tmdb::abi::recording;

namespace tmdb::record {

/// A real recording may skip some thread numbers and some times. One that skips
/// more than this is damaged, and would only exhaust the memory.
static constexpr uint64_t MostUnused = uint64_t{1} << 20;

/// To bound the memory, the events are counted in windows of this many times,
/// one window after another.
static constexpr uint64_t WindowSize = 1 << 13;

namespace {
/// What happens at one time.
struct Moment {
  uint64_t Events = 0, Aborts = 0;
  bool HasTicket = false, IsGap = false;
};

/// The rest of a thread's events, from the first that is beyond the window.
struct Remainder {
  uint64_t Time;
  uint32_t Thread;
  Decoder Events;
  uint64_t Number = 1;

  bool operator>(const Remainder &Other) const {
    return std::tie(Time, Thread) > std::tie(Other.Time, Other.Thread);
  }
};

template <typename Type>
using LowestFirst =
    std::priority_queue<Type, std::vector<Type>, std::greater<>>;

class Layout {
public:
  Layout(const Recording &From, int Area) : From(From), Area(Area) {}

  Expected<ReplayArea> build();

private:
  Error write(const void *Bytes, size_t Size, uint64_t Offset) const;
  Error writeStreams();
  Error damagedAt(const ReplayArea &Mapped, const Remainder &Read,
                  const char *Fault) const;
  bool isInWindow(uint64_t Time) const { return Time - Base < WindowSize; }
  const char *count(const Event &Each);
  Error readWindow(const ReplayArea &Mapped, Remainder Rest);
  Error writeWindow();
  Error writeRanks(const ReplayArea &Mapped);

  const Recording &From;
  const int Area;
  Header Top = {};
  /// The time of the first event that ends the process.
  uint64_t EndTime = UINT64_MAX;
  uint64_t Highest = 0, Tickets = 0;

  /// The first time of the current window.
  uint64_t Base = 0;
  std::vector<Moment> Window = std::vector<Moment>(WindowSize);
  LowestFirst<Remainder> Unread;
  LowestFirst<uint64_t> Gaps;
  /// The last rank has been written. Later events are only checked.
  bool IsComplete = false;
};
} // namespace

static Error cannotUnpack() {
  return systemError("unpack it into the temporary folder");
}

Error Layout::write(const void *Bytes, size_t Size, uint64_t Offset) const {
  // A short write does not set errno, and means that the disk is full.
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
  Top.RanksOffset = alignTo(Offset, sizeof(uint64_t));
  if (Error Failure = write(Streams.data(), Streams.size() * sizeof(Stream),
                            Top.StreamsOffset))
    return Failure;

  std::vector<uint8_t> Events;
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

/// Reports the fault against the chunk that holds the event.
Error Layout::damagedAt(const ReplayArea &Mapped, const Remainder &Read,
                        const char *Fault) const {
  int64_t Left = Read.Events.At - Mapped.events(Read.Thread).At;
  return find_if(From.Events,
                 [&](const Chunk &Each) {
                   return Each.Thread == Read.Thread &&
                          (Left -= Each.Size) <= 0;
                 })
      ->damaged("event " + Twine(Read.Number) + " of thread " +
                Twine(Read.Thread) + " " + Fault);
}

static bool hasItsOrder(const Event &Each) {
  switch (Each.Is) {
  case Kind::Begin:
  case Kind::Abort:
    return Each.How != Order::None;
  case Kind::Extend:
    return Each.How == Order::Slot;
  case Kind::Gap:
  case Kind::Overtaken:
  case Kind::EndThread:
    return Each.How == Order::None;
  default:
    return true;
  }
}

static const char *faultOf(const Event &Each) {
  if (Each.Is < Kind::Begin || Each.Is > Kind::Overtaken)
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

/// Adds the event to the window. Returns what is wrong with it, or null.
const char *Layout::count(const Event &Each) {
  Highest = std::max(Highest, Each.Time);
  Tickets += Each.How == Order::Ticket || Each.Is == Kind::Gap;
  if (Each.Is == Kind::Gap)
    Gaps.push(Each.Time + Each.Fields[0]);
  if (Each.Is == Kind::EndProcess)
    EndTime = std::min(EndTime, Each.Time);
  if (Each.How == Order::None)
    return nullptr;
  Moment &Then = Window[Each.Time - Base];
  ++Then.Events;
  Then.Aborts += isRetried(Each);
  return Each.How == Order::Ticket && std::exchange(Then.HasTicket, true)
             ? "has the time of another"
             : nullptr;
}

Error Layout::readWindow(const ReplayArea &Mapped, Remainder Rest) {
  for (Event Next;; ++Rest.Number, Mapped.dropPagesNowAndThen()) {
    const Decoder Before = Rest.Events;
    if (!Rest.Events.next(Next))
      return Error::success();
    const char *Fault =
        Next.Time < Before.Time ? "goes back in time" : faultOf(Next);
    if (!Fault && !IsComplete) {
      if (!isInWindow(Next.Time)) {
        Unread.push({Next.Time, Rest.Thread, Before, Rest.Number});
        return Error::success();
      }
      Fault = count(Next);
    }
    if (Fault)
      return damagedAt(Mapped, Rest, Fault);
  }
}

Error Layout::writeWindow() {
  for (; !Gaps.empty() && Gaps.top() < Base + WindowSize; Gaps.pop())
    if (isInWindow(Gaps.top()))
      Window[Gaps.top() - Base].IsGap = true;
  std::vector<uint64_t> Ranks;
  Ranks.reserve(WindowSize);
  for (uint64_t Time = Base; isInWindow(Time) && !IsComplete; ++Time) {
    const Moment Then = std::exchange(Window[Time - Base], {});
    // A file that is cut short can be replayed only up to the first ticket that
    // it lacks.
    IsComplete = Time > EndTime || (Time > Highest && Unread.empty()) ||
                 (Time && !From.Last && !Then.HasTicket && !Then.IsGap);
    Ranks.push_back(2 * Top.OrderedCount + (Then.HasTicket && !IsComplete));
    if (IsComplete)
      break;
    Top.LastTime = Time;
    Top.OrderedCount += Then.Events;
    Top.HasEnd = Time == EndTime;
    Top.AbortCount += Top.HasEnd ? 0 : Then.Aborts;
  }
  return write(Ranks.data(), Ranks.size() * sizeof(uint64_t),
               Top.RanksOffset + Base * sizeof(uint64_t));
}

Error Layout::writeRanks(const ReplayArea &Mapped) {
  for (uint32_t Thread = 1; Thread <= Top.ThreadCount; ++Thread)
    if (Error Failure = readWindow(Mapped, {0, Thread, Mapped.events(Thread)}))
      return Failure;
  while (!IsComplete) {
    if (From.Last && EndTime == UINT64_MAX && !Unread.empty() &&
        Unread.top().Time > Tickets + MostUnused)
      return createStringError("it is damaged: its clock reaches " +
                               Twine(Unread.top().Time) + " in only " +
                               Twine(Tickets) + " steps");
    if (Error Failure = writeWindow())
      return Failure;
    Base += WindowSize;
    while (!Unread.empty() && (IsComplete || isInWindow(Unread.top().Time))) {
      const Remainder Next = Unread.top();
      Unread.pop();
      if (Error Failure = readWindow(Mapped, Next))
        return Failure;
    }
  }
  return write(&Top, sizeof(Top), 0);
}

Expected<ReplayArea> Layout::build() {
  memcpy(Top.Magic, Magic, sizeof(Magic));
  Top.Version = From.Version == 1 ? AreaVersionOfFormat1 : AreaVersion;
  Top.IsForReplay = true;
  Top.ToolId = getpid();
  if (Error Failure = writeStreams())
    return Failure;
  Expected<ReplayArea> Mapped = ReplayArea::map(Area);
  if (Error Failure = Mapped ? writeRanks(*Mapped) : Mapped.takeError())
    return Failure;
  Mapped = ReplayArea::map(Area);
  // No event is replayed after the end of the process, not even one in the same
  // slot.
  if (Mapped && Top.HasEnd)
    Mapped->header().OrderedCount = Mapped->ranks()[EndTime] / 2 + 1;
  return Mapped;
}

Expected<ReplayArea> layOut(const Recording &From, const AreaFile &Into) {
  return Layout(From, Into.descriptor()).build();
}

} // namespace tmdb::record
