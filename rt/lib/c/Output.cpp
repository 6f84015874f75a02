// The queues in which output waits; see Output.h.
#include "lib/c/Output.h"

#include "core/Attach.h"
#include "core/Blocks.h"
#include "core/threads/Mutexes.h"
#include "core/threads/Wait.h"
#include "lib/Reasons.h"
#include "support/Sanitizers.h"

#include <new>
#include <stdlib.h>
#include <string.h>
#include <utility>

namespace tmdb {
namespace {

struct Queue;

/// Text for one stream. Only the owning thread frees a record, and only after
/// it has itself held the stream's lock. So whoever holds that lock may safely
/// use the stream's posted records.
struct Record {
  FILE *Stream;
  Queue *In;
  Word Ticket;
  const Thread *Owner;
  char *Text = nullptr;
  size_t Size = 0;
  size_t Capacity = 0;
  bool Flushes = false;
  // Once it is posted, OutputMutex guards the rest.
  /// Some thread has written the text, or is writing it.
  bool IsTaken = false;
  /// A thread has timed out waiting for this record, so others do not wait for
  /// it.
  bool IsOverdue = false;
  Record *Earlier = nullptr, *Later = nullptr;
};

struct alignas(CacheLineSize) Queue {
  /// The next ticket. Only barriers write it.
  Word Issued;
  /// All the tickets below this have been posted.
  Atomic<Word> Posted;
  // OutputMutex guards the rest.
  /// The records that are posted and whose owners have not finished, by ticket.
  Record *First, *Last;
  /// How many threads are writing this queue's records now, and how many
  /// records have been finished. A waiter uses these to tell whether there is
  /// progress.
  unsigned Writers;
  uint64_t Finished;
};

/// Holds OutputMutex, and tells TSan of the order that it gives. TSan does not
/// see this mutex, but does see the C library read and free the records' text.
class QueueGuard : MutexGuard {
public:
  QueueGuard() : MutexGuard(OutputMutex) { announceAcquire(&OutputMutex); }
  ~QueueGuard() { announceRelease(&OutputMutex); }
};

} // namespace

static constinit Queue Queues[64] = {};
/// Threads sleep on this until a record is posted or finished.
static constinit Futex Sleepers = {};

/// The file descriptor picks the queue. The address of a FILE would differ
/// between runs, and so would the conflicts.
static Queue &queueOf(FILE *Stream) {
  const ErrnoGuard Guard;
  return Queues[static_cast<unsigned>(fileno(Stream)) % std::size(Queues)];
}

// Sequentially consistent: either a waiter sees the new value, or the thread
// that posts sees that the waiter sleeps.
static Word posted(const Queue &Of) { return Of.Posted.load(SeqCst); }

/// Reads the next ticket without a barrier, so the result may count tickets of
/// attempts that will not commit. Relaxed: it need only cover the commits that
/// this thread has synchronized with in some other way.
static Word issued(const Queue &Of) {
  return atomically(Of.Issued).load(Relaxed);
}

/// Inserts the record in the order of tickets. It never waits for another
/// thread's output, so a thread with a later ticket can safely wait for this.
static void post(Record &New) {
  Queue &To = *New.In;
  {
    const QueueGuard Guard;
    for (New.Earlier = To.Last; New.Earlier && New.Earlier->Ticket > New.Ticket;
         New.Earlier = New.Earlier->Earlier)
      New.Later = New.Earlier;
    (New.Earlier ? New.Earlier->Later : To.First) = &New;
    (New.Later ? New.Later->Earlier : To.Last) = &New;
    Word Next = To.Posted.own();
    for (Record *Each = &New; Each && Each->Ticket == Next; Each = Each->Later)
      ++Next;
    // Sequentially consistent: see posted.
    To.Posted.store(Next, SeqCst);
  }
  wakeSleepers(Sleepers);
}

static void unlink(const Record &Old) {
  (Old.Earlier ? Old.Earlier->Later : Old.In->First) = Old.Later;
  (Old.Later ? Old.Later->Earlier : Old.In->Last) = Old.Earlier;
}

/// Claims the next record that must be written before Own, or Own itself. The
/// search starts after Previous, if that is given. Returns null at the end.
static Record *takeNext(const Record &Own, const Record *Previous) {
  const QueueGuard Guard;
  if (!Previous)
    ++Own.In->Writers;
  for (Record *Each = Previous ? Previous->Later : Own.In->First;
       Each && Each->Ticket <= Own.Ticket; Each = Each->Later)
    if (Each->Stream == Own.Stream && !std::exchange(Each->IsTaken, true))
      return Each;
  --Own.In->Writers;
  return nullptr;
}

static bool write(const Record &What) {
  return (!What.Size ||
          fwrite(What.Text, 1, What.Size, What.Stream) == What.Size) &&
         (!What.Flushes || fflush(What.Stream) == 0);
}

/// Makes sure that Own, which is posted, and the stream's earlier records are
/// written. Returns false if this thread wrote Own, and that failed.
static bool finish(Record &Own) {
  waitUntil(Sleepers, [&] { return posted(*Own.In) > Own.Ticket; });
  // Disable cancellation, since a thread that exits here would lose the text
  // that it has claimed from others.
  int State = 0;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &State);
  flockfile(Own.Stream);
  bool Succeeded = true;
  for (const Record *Next = nullptr; (Next = takeNext(Own, Next));)
    if (!write(*Next) && Next == &Own)
      Succeeded = false;
  funlockfile(Own.Stream);
  {
    const QueueGuard Guard;
    unlink(Own);
    ++Own.In->Finished;
  }
  wakeSleepers(Sleepers);
  pthread_setcancelstate(State, nullptr);
  return Succeeded;
}

namespace {

/// Other threads' output with tickets below Limit, for one stream or for all.
struct Backlog {
  Queue &In;
  Word Limit;
  const FILE *Stream = nullptr;

  template <typename Predicate> bool hasRecord(Predicate Accepts) const {
    const QueueGuard Guard;
    for (Record *Each = In.First; Each && Each->Ticket < Limit;
         Each = Each->Later)
      if (Each->Owner != Waiter && (!Stream || Each->Stream == Stream) &&
          Accepts(*Each))
        return true;
    return false;
  }
  bool isPosted() const { return posted(In) >= std::min(Limit, issued(In)); }

  /// Noted at construction, since the scheduler or the replayer may evaluate a
  /// wait's condition on another thread.
  const Thread *Waiter = hasDescriptor() ? &currentThread() : nullptr;
};

} // namespace

/// Waits until the backlog is written. Another thread of the program may hold a
/// stream's lock until this thread goes on. So the wait also ends if no thread
/// has been able to write for a while.
static void awaitUnlessStuck(const Backlog &Earlier) {
  constexpr uint64_t PatienceMicroseconds = 500'000;
  const auto IsDone = [&] {
    return Earlier.isPosted() && !Earlier.hasRecord([](const Record &Each) {
      return !Each.IsOverdue;
    });
  };
  if (!Earlier.Limit || IsDone())
    return;
  if (!hasDescriptor())
    attachThread();
  uint64_t Seen = UINT64_MAX;
  const auto IsMoving = [&] {
    const QueueGuard Guard;
    return std::exchange(Seen, Earlier.In.Finished) != Earlier.In.Finished ||
           Earlier.In.Writers;
  };
  while (IsMoving())
    if (waitAtMost(PatienceMicroseconds, Sleepers, IsDone))
      return;
  Earlier.hasRecord([](Record &Each) { return !(Each.IsOverdue = true); });
}

/// Waits for all committed output. It also runs at exit, since the exiting
/// thread may have seen the effects of a commit that has not printed yet.
[[gnu::destructor(102)]] static void awaitAllOutput() {
  const ErrnoGuard Guard;
  for (Queue &Each : Queues)
    awaitUnlessStuck({Each, issued(Each)});
}

/// Runs in the child of a fork. The parent writes what the other threads have
/// committed, so the child must not.
static void forgetOthersOutput() {
  for (Queue &Each : Queues) {
    if (!Each.Issued)
      continue;
    for (const Record *Next = Each.First; Next; Next = Next->Later)
      if (Next->Owner != &currentThread())
        unlink(*Next);
    // Relaxed: there is no other thread.
    Each.Posted.store(Each.Issued, Relaxed);
    Each.Writers = 0;
  }
}

[[gnu::constructor(102)]] static void prepareForForks() {
  pthread_atfork(nullptr, nullptr, forgetOthersOutput);
}

/// How many records the thread has allocated and not yet freed.
static constinit thread_local size_t OwnRecords = 0;

static Record &recordOf(const Action &Entry) {
  return *static_cast<Record *>(Entry.Object);
}

static void discard(const Action &Entry) {
  free(recordOf(Entry).Text);
  free(Entry.Object);
  --OwnRecords;
}

static bool isOutput(const Action &Entry) { return Entry.OnUndo == discard; }

static Record takeTicket(FILE *Stream) {
  // From now on, a transaction that runs alone must wait for earlier output
  // before it runs code without barriers. Relaxed: such a transaction has
  // synchronized with every earlier commit, and so with this store.
  if (!BeforeUninstrumented.load(Relaxed))
    BeforeUninstrumented.store(awaitAllOutput, Relaxed);
  Queue &In = queueOf(Stream);
  const Word Ticket =
      __tmdb_read_for_write(&In.Issued, sizeof(In.Issued), nullptr);
  writeShared(In.Issued, Ticket + 1);
  return {Stream, &In, Ticket, &currentThread()};
}

/// The record to append to, or null for lack of memory. Consecutive calls for
/// one stream share a record, if they are in the same nested block, so that any
/// rollback undoes them all.
static Record *openRecord(Thread &T, FILE *Stream) {
  if (T.Actions.Size > innermostScope(T).ActionMark)
    if (const Action &Last = T.Actions[T.Actions.Size - 1];
        isOutput(Last) && recordOf(Last).Stream == Stream &&
        !recordOf(Last).Flushes)
      return &recordOf(Last);
  const Record Ticketed = takeTicket(Stream);
  void *Memory = malloc(sizeof(Record));
  if (!Memory) {
    writeShared(Ticketed.In->Issued, Ticketed.Ticket);
    return nullptr;
  }
  auto *New = new (Memory) Record(Ticketed);
  ++OwnRecords;
  logAction(T, {.OnUndo = discard,
                .OnFinal =
                    [](const Action &Entry) {
                      finish(recordOf(Entry));
                      discard(Entry);
                    },
                .OnSettle = [](const Action &Entry) { post(recordOf(Entry)); },
                .Object = New});
  return New;
}

static bool tryToReserve(Record &In, size_t More) {
  if (More <= In.Capacity - In.Size)
    return true;
  const size_t Capacity = arraySize(2, std::max(In.Capacity, More));
  void *Larger = realloc(In.Text, Capacity);
  if (!Larger)
    return false;
  In.Text = static_cast<char *>(Larger);
  In.Capacity = Capacity;
  return true;
}

static bool tryToDefer(Thread &T, FILE *Stream, std::string_view Text,
                       TextIs Where, bool Flushes) {
  const ErrnoGuard Guard;
  Record *Open = openRecord(T, Stream);
  if (!Open || !tryToReserve(*Open, Text.size()))
    return false;
  if (Where == TextIs::Shared)
    __tmdb_copy(Open->Text + Open->Size, Text.data(), Text.size(),
                CopyFromShared, nullptr);
  else
    std::ranges::copy(Text, Open->Text + Open->Size);
  Open->Size += Text.size();
  Open->Flushes = Flushes;
  return true;
}

static bool output(FILE *Stream, std::string_view Text, TextIs Where,
                   bool Flushes) {
  if (Thread &T = currentThread(); canUndo(T)) {
    if (tryToDefer(T, Stream, Text, Where, Flushes))
      return true;
    __tmdb_become_irrevocable(reasons::OutputMemory);
  }
  Record Own = takeTicket(Stream);
  Own.Text = const_cast<char *>(Text.data());
  Own.Size = Text.size();
  Own.Flushes = Flushes;
  post(Own);
  return finish(Own);
}

bool printAtCommit(FILE *Stream, std::string_view Text, TextIs Where) {
  return Text.empty() || output(Stream, Text, Where, false);
}

bool flushAtCommit(FILE *Stream) {
  if (Stream)
    return output(Stream, {}, TextIs::Private, true);
  if (!canUndo(currentThread()))
    return fflush(nullptr) == 0;
  whenFinal({.OnFinal = [](const Action &) { fflush(nullptr); }});
  return true;
}

bool hasWaitingOutput() { return OwnRecords != 0; }

} // namespace tmdb

using namespace tmdb;

void __tmdb_write_last_output() {
  if (!inTransaction())
    return;
  const ErrnoGuard Guard;
  bool HasWaited[std::size(Queues)] = {};
  const Thread &T = currentThread();
  for (const Action &Entry :
       entries(T.Actions).subspan(T.Outermost.ActionMark)) {
    if (!isOutput(Entry))
      continue;
    Record &Own = recordOf(Entry);
    if (!std::exchange(HasWaited[Own.In - Queues], true))
      awaitUnlessStuck({*Own.In, Own.Ticket});
    write(Own);
    // A signal handler may still let the attempt commit, which must not write
    // the text again.
    Own.Size = 0;
  }
}

void __tmdb_before_closing(FILE *Stream) {
  // A transaction that closes a stream is irrevocable, and has waited for all
  // output already.
  if (!Stream || inTransaction())
    return;
  const ErrnoGuard Guard;
  Queue &In = queueOf(Stream);
  const Backlog Earlier = {In, issued(In), Stream};
  const auto IsDone = [&] {
    return Earlier.isPosted() &&
           !Earlier.hasRecord([](const Record &) { return true; });
  };
  if (!Earlier.Limit || IsDone())
    return;
  if (!hasDescriptor())
    attachThread();
  waitUntil(Sleepers, IsDone);
}
