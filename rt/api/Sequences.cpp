// Actions that run in the order of their commits. Adding one takes a ticket, by
// incrementing the sequence's Issued inside the transaction, so tickets are in
// the order of the commits. After the commit, the thread waits until Served
// reaches the ticket, runs the action, and advances Served.
//
// Each thread keeps a queue of its actions, and runs them in the order in which
// it took their tickets, even if an action runs a block that takes more. So a
// thread never waits for itself, and the oldest ticket of all can always be
// served.
#include "api/Actions.h"
#include "core/threads/Wait.h"
#include "lib/Library.h"
#include "platform/Cleanups.h"
#include "support/Sanitizers.h"
#include "tmdb/tmdb.h"

#include <stdlib.h>

using namespace tmdb;

namespace {
struct QueuedAction {
  /// Null if the action waits for no other thread, as after a fork.
  tmdb_sequence *Sequence;
  uint64_t Ticket;
  Callback Function;
  void *Argument;
  QueuedAction *Next = nullptr;
  /// Whether its block has committed, and the block's earlier commit actions
  /// have run or been queued.
  bool IsDue = false;
  /// If Function is null: an ordinary commit action that putOffRest has queued.
  Action Behind = {};
};
} // namespace

/// In the child of a fork, tickets that other threads took are never served. So
/// a ticket's high bits count forks, and the low ones start again after each.
static constexpr uint64_t TicketsPerFork = uint64_t{1} << 48;
static uint64_t FirstTicket;

/// All sequences share this futex. It cannot be in the sequence, since the last
/// action may free that.
static constinit Futex Sleepers = {};

/// The two ends of the thread's queue.
static constinit thread_local QueuedAction *Oldest = nullptr, *Newest = nullptr;

[[gnu::constructor(102)]] static void prepareForForks() {
  pthread_atfork(nullptr, nullptr, [] {
    FirstTicket += TicketsPerFork;
    for (QueuedAction *Each = Oldest; Each; Each = Each->Next)
      Each->Sequence = nullptr;
  });
}

/// The undo handler. The action's Object is the previous end of the queue.
static void dropNewest(const Action &Entry) {
  free(Newest);
  Newest = static_cast<QueuedAction *>(Entry.Object);
  (Newest ? Newest->Next : Oldest) = nullptr;
}

// The accesses to Served are sequentially consistent. So an action sees what
// the one before it did, and a waiter either sees its ticket come up or is seen
// to sleep.

static void awaitTicket(const QueuedAction &Own) {
  if (!Own.Sequence || Own.Ticket == FirstTicket)
    return;
  const Atomic<uint64_t> &Served = atomically(Own.Sequence->Served);
  waitUntil(Sleepers, [&] { return Served.load(SeqCst) == Own.Ticket; });
  announceAcquire(Own.Sequence);
}

static void finishOldest() {
  QueuedAction *Own = Oldest;
  if (Own->Sequence) {
    announceRelease(Own->Sequence);
    atomically(Own->Sequence->Served).store(Own->Ticket + 1, SeqCst);
    wakeSleepers(Sleepers);
  }
  Oldest = Own->Next;
  if (!Oldest)
    Newest = nullptr;
  free(Own);
}

static void serveDueActions() {
  while (Oldest && Oldest->IsDue) {
    awaitTicket(*Oldest);
    // The thread may exit in the action. Other threads wait for its remaining
    // tickets, so those must still be served.
    callWithRescue(
        [] {
          Oldest->Function ? Oldest->Function(Oldest->Argument)
                           : Oldest->Behind.OnCommit(Oldest->Behind);
        },
        [] {
          finishOldest();
          serveDueActions();
        });
    finishOldest();
  }
}

static QueuedAction *copyToHeap(const QueuedAction &Original) {
  const ErrnoGuard Guard;
  auto *New = static_cast<QueuedAction *>(malloc(sizeof(QueuedAction)));
  if (!New)
    fatal("out of memory for an action of tmdb_on_commit_in_order");
  *New = Original;
  return New;
}

static void serve(const Action &Entry);

/// Own cannot run yet, because this block ran inside an earlier action of the
/// queue. The block's later commit actions may free what Own will use, so this
/// moves them into the queue behind it.
static void putOffRest(QueuedAction *Own) {
  const Thread &T = currentThread();
  size_t Next = T.Outermost.ActionMark;
  while (T.Actions[Next - 1].OnCommit != serve ||
         T.Actions[Next - 1].Details[0] != addressOf(Own))
    --Next;
  for (; Next != T.Outermost.ActionMark; ++Next) {
    Action &Later = T.Actions[Next];
    if (!Later.OnCommit)
      continue;
    if (Later.OnCommit != serve) {
      Own->Next =
          copyToHeap({nullptr, 0, nullptr, nullptr, Own->Next, true, Later});
      if (Newest == Own)
        Newest = Own->Next;
    }
    Own = Own->Next;
    Own->IsDue = true;
    Later.OnCommit = nullptr;
  }
}

/// The commit handler of an action in a sequence.
static void serve(const Action &Entry) {
  auto *Own = std::bit_cast<QueuedAction *>(Entry.Details[0]);
  Own->IsDue = true;
  if (Own != Oldest)
    return putOffRest(Own);
  serveDueActions();
}

namespace {
struct Request {
  tmdb_sequence *Sequence;
  Callback Function;
  void *Argument;
};
} // namespace

static void takeTicket(void *Given) {
  const auto [Sequence, Function, Argument] = *static_cast<Request *>(Given);
  // A block that runs without barriers may call this too. It keeps no logs, so
  // it accesses the counter directly.
  const bool NeedsBarriers = canUndo(currentThread());
  uint64_t Ticket =
      NeedsBarriers ? readShared(Sequence->Issued) : Sequence->Issued;
  if (Ticket - Ticket % TicketsPerFork != FirstTicket)
    Ticket = FirstTicket;
  if (NeedsBarriers)
    writeShared(Sequence->Issued, Ticket + 1);
  else
    Sequence->Issued = Ticket + 1;

  QueuedAction *New = copyToHeap({Sequence, Ticket, Function, Argument});
  logAction(currentThread(), {.OnUndo = dropNewest,
                              .OnCommit = serve,
                              .Object = Newest,
                              .Details = {addressOf(New)}});
  (Newest ? Newest->Next : Oldest) = New;
  Newest = New;
}

void tmdb_on_commit_in_order(tmdb_sequence *Sequence, Callback Function,
                             void *Argument) {
  checkAction("tmdb_on_commit_in_order", Function);
  if (!Sequence)
    fatal("tmdb_on_commit_in_order was given a null sequence");
  Request Wanted = {Sequence, Function, Argument};
  if (inTransaction())
    takeTicket(&Wanted);
  else
    runAtomically(takeTicket, takeTicket, &Wanted);
}
