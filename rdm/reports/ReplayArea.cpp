// Merges the threads' streams of a replay area into one list of attempts.

#include "rdm/reports/ReplayArea.h"

#include "rdm/reports/Text.h"

#include <atomic>
#include <fcntl.h>
#include <queue>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

using namespace llvm;
using namespace tmdb::abi::recording;

namespace tmdb {

using Outcome = RecordedAttempt::Outcome;

bool isRetried(const Event &End) {
  return End.Is == Kind::Abort &&
         abi::AbortCause(End.Fields[AbortWhy]) != abi::AbortCause::Cancelled;
}

AttemptId AttemptId::following(const Event &End) const {
  if (isRetried(End))
    return {Thread, Transaction, Retries + 1};
  return {Thread, Transaction + 1};
}

std::string AttemptId::text() const {
  return (Twine(Thread) + "." + Twine(Transaction) + "." + Twine(Retries))
      .str();
}

std::optional<AttemptId> AttemptId::parse(StringRef Text) {
  AttemptId Id;
  if (Text.consumeInteger(10, Id.Thread) || !Text.consume_front(".") ||
      Text.consumeInteger(10, Id.Transaction) || !Text.consume_front(".") ||
      Text.getAsInteger(10, Id.Retries))
    return std::nullopt;
  return Id;
}

Expected<ReplayArea> ReplayArea::map(int Descriptor) {
  struct stat File;
  void *Start = fstat(Descriptor, &File) != 0
                    ? MAP_FAILED
                    : mmap(nullptr, File.st_size, PROT_READ | PROT_WRITE,
                           MAP_SHARED, Descriptor, 0);
  if (Start == MAP_FAILED)
    return createStringError("cannot map the recording's events: " +
                             errnoAsErrorCode().message());
  return ReplayArea(static_cast<uint8_t *>(Start), File.st_size);
}

Expected<ReplayArea> ReplayArea::ofDebugger() {
  const char *Path = getenv(ReplayAreaVariable);
  const int Descriptor = Path ? open(Path, O_RDWR | O_CLOEXEC) : -1;
  if (Descriptor < 0)
    return createStringError("this is not the replay of a recording; start one "
                             "with `tmdb replay --gdb FILE` or `--lldb`");
  Expected<ReplayArea> Mapped = map(Descriptor);
  close(Descriptor);
  return Mapped;
}

void ReplayArea::dropPages() const {
  madvise(Bytes.get(), Bytes.get_deleter().Size, MADV_DONTNEED);
}

void ReplayArea::Unmap::operator()(uint8_t *Start) const {
  munmap(Start, Size);
}

Decoder ReplayArea::events(uint32_t Thread) const {
  const Stream &Own = at<Stream>(header().StreamsOffset)[Thread - 1];
  return {at<uint8_t>(Own.Offset), at<uint8_t>(Own.Offset + Own.Size)};
}

uint64_t ReplayArea::doneBy(const Event &Ordered) const {
  if (Ordered.Time > header().LastTime)
    return UINT64_MAX;
  // The events of one slot may be done in any order, so only the end of the
  // whole slot proves that one of them is over.
  return Ordered.How == Order::Ticket ? ranks()[Ordered.Time] / 2 + 1
                                      : ranks()[Ordered.Time + 1] / 2;
}

uint64_t ReplayArea::done() const {
  // Relaxed: only the count is used.
  return std::atomic_ref(header().Done).load(std::memory_order_relaxed);
}

namespace {
/// Goes through the attempts of one thread.
class AttemptCursor {
public:
  AttemptCursor(const ReplayArea &Area, uint32_t Thread)
      : Area(&Area), Events(Area.events(Thread)), NextId{Thread} {}

  bool advance();
  bool operator>(const AttemptCursor &Other) const {
    return Place > Other.Place;
  }

  RecordedAttempt Current;

private:
  bool read(Event &Into);
  uint64_t endOfUnorderedCommit() const;

  const ReplayArea *Area;
  Decoder Events;
  AttemptId NextId;
  /// The sort key, from the latest ordered event: its time, whether it has a
  /// slot, and its thread.
  std::tuple<uint64_t, bool, uint32_t> Place;
};
} // namespace

bool AttemptCursor::read(Event &Into) {
  Area->dropPagesNowAndThen();
  if (!Events.next(Into) || Into.Time > Area->header().LastTime)
    return false;
  if (Into.How != Order::None)
    Place = {Into.Time, Into.How == Order::Slot, NextId.Thread};
  return true;
}

/// Header::Done does not count an unordered event. So only something later
/// shows that such a commit is over: the thread's next ordered event, or the
/// end of the whole replay.
uint64_t AttemptCursor::endOfUnorderedCommit() const {
  Decoder Ahead = Events;
  for (Event Next; Ahead.next(Next);) {
    if (Next.How != Order::None)
      return Area->doneBy(Next);
    if (Next.Is == Kind::EndThread && Area->header().HasEnd)
      return Area->header().OrderedCount;
  }
  return UINT64_MAX;
}

bool AttemptCursor::advance() {
  Event Next;
  do {
    if (!read(Next))
      return false;
  } while (Next.Is != Kind::Begin);
  Current = {NextId, abi::RunMode(Next.Fields[1]), Next.Fields[2] != 0};
  Current.BegunBy = Area->doneBy(Next);
  Current.Rank = rankOf(Next, Area->ranks().data());
  Current.EndedBy = UINT64_MAX;
  do {
    if (!read(Next))
      return true;
  } while (Next.Is != Kind::Commit && Next.Is != Kind::Abort);

  const bool Aborted = Next.Is == Kind::Abort;
  Current.Ended = Aborted ? Outcome::Aborted : Outcome::Committed;
  Current.EndedBy =
      Next.How == Order::None ? endOfUnorderedCommit() : Area->doneBy(Next);
  Current.MayHaveWritten =
      !Aborted &&
      (Next.How == Order::Ticket || Current.Mode != abi::RunMode::Speculative);
  if (Aborted)
    Current.Cause = abi::AbortCause(Next.Fields[AbortWhy]);
  NextId = NextId.following(Next);
  return true;
}

void ReplayArea::forEachAttempt(
    function_ref<bool(const RecordedAttempt &)> Visit) const {
  std::priority_queue<AttemptCursor, std::vector<AttemptCursor>, std::greater<>>
      Waiting;
  for (uint32_t Thread = 1; Thread <= header().ThreadCount; ++Thread)
    if (AttemptCursor First(*this, Thread); First.advance())
      Waiting.push(First);
  for (uint64_t Aborts = 0; !Waiting.empty();) {
    AttemptCursor Earliest = Waiting.top();
    Waiting.pop();
    RecordedAttempt &Found = Earliest.Current;
    if (Found.Ended == Outcome::Aborted &&
        Found.Cause != abi::AbortCause::Cancelled)
      Found.AbortNumber = ++Aborts;
    if (!Visit(Found))
      return;
    if (Earliest.advance())
      Waiting.push(Earliest);
  }
}

Expected<RecordedAttempt> ReplayArea::findAttempt(StringRef Text) const {
  const std::optional<AttemptId> Id = AttemptId::parse(Text);
  if (!Id)
    return createStringError("'" + Text + "' is not an ID of the form T.L.P");
  std::optional<AttemptId> Nearest;
  if (Id->Thread && Id->Thread <= header().ThreadCount)
    for (AttemptCursor Own(*this, Id->Thread);
         Own.advance() && Own.Current.Id <= *Id; Nearest = Own.Current.Id)
      if (Own.Current.Id == *Id)
        return Own.Current;
  return createStringError(
      Id->text() + " is not in the recording; " +
      (Nearest
           ? "the nearest before it is " + Nearest->text()
           : "thread " + std::to_string(Id->Thread) + " has no transaction"));
}

Expected<RecordedAttempt> ReplayArea::findAbort(StringRef Text) const {
  uint64_t Number = 0;
  if (Text.getAsInteger(10, Number) || !Number)
    return createStringError("'" + Text +
                             "' is not an abort's number, from 1 up");
  RecordedAttempt Latest;
  forEachAttempt([&](const RecordedAttempt &Each) {
    if (Each.AbortNumber)
      Latest = Each;
    return Each.AbortNumber != Number;
  });
  if (Latest.AbortNumber == Number)
    return Latest;
  return createStringError("abort " + Twine(Number) +
                           " is not in the recording, which has " +
                           countOf(Latest.AbortNumber, "abort"));
}

void ReplayArea::stopAt(const AttemptId &Id, bool AtAbort,
                        uint64_t Access) const {
  header().Stop = {Id.Thread, Id.Retries, Id.Transaction, AtAbort};
  header().StopAccess = Access;
}

} // namespace tmdb
