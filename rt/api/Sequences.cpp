// Actions that run in the order of their commits. Each takes a ticket from a
// transactional word of its sequence, and after the commit waits for its turn.
//
// A thread serves its own tickets in the order in which it took them, even if
// an action runs a block that takes more. So it never waits for itself, and the
// oldest ticket of all can always be served.
#include "api/Actions.h"
#include "core/threads/Wait.h"
#include "lib/Library.h"
#include "platform/Cleanups.h"
#include "support/Sanitizers.h"
#include "tmdb/tmdb.h"

#include <stdlib.h>

using namespace tmdb;

namespace {
struct Turn {
  /// Null if it is from before a fork, and so waits for nobody.
  tmdb_sequence *Sequence;
  uint64_t Ticket;
  Callback Function;
  void *Argument;
  /// Rises along the thread's list.
  uint64_t Number;
  Turn *Next;
};
} // namespace

/// In the child of a fork, tickets that other threads took are never served. So
/// a ticket's high bits count forks, and the low ones start again after each.
static constexpr uint64_t TicketsPerFork = uint64_t{1} << 48;
static uint64_t FirstTicket;

/// Not in the sequence, which the last action may free.
static constinit Futex Sleepers = {};

/// The thread's tickets that are not served yet.
static constinit thread_local Turn *Oldest = nullptr, *Newest = nullptr;
/// The numbers of the latest that it has taken, and that it should serve now.
static constinit thread_local uint64_t Taken = 0, Due = 0;
static constinit thread_local bool IsServing = false;

[[gnu::constructor(102)]] static void prepareForForks() {
  pthread_atfork(nullptr, nullptr, [] {
    FirstTicket += TicketsPerFork;
    for (Turn *Each = Oldest; Each; Each = Each->Next)
      Each->Sequence = nullptr;
  });
}

static void giveBack(const Action &Entry) {
  free(Newest);
  Newest = static_cast<Turn *>(Entry.Object);
  (Newest ? Newest->Next : Oldest) = nullptr;
}

// Sequentially consistent, in both: an action sees what the one before it did,
// and a waiter sees its turn come or is seen to sleep.

static void awaitTurn(const Turn &Own) {
  if (!Own.Sequence || Own.Ticket == FirstTicket)
    return;
  const Atomic<uint64_t> &Served = atomically(Own.Sequence->Served);
  waitUntil(Sleepers, [&] { return Served.load(SeqCst) == Own.Ticket; });
  announceAcquire(Own.Sequence);
}

static void endOldestTurn() {
  Turn *Own = Oldest;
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

static void serveDueTurns() {
  while (Oldest && Oldest->Number <= Due) {
    awaitTurn(*Oldest);
    // The thread may exit in the action, and others wait for the rest.
    callWithRescue([] { Oldest->Function(Oldest->Argument); },
                   [] {
                     endOldestTurn();
                     serveDueTurns();
                     IsServing = false;
                   });
    endOldestTurn();
  }
}

static void serve(const Action &Entry) {
  Due = std::max(Due, Entry.Details[0]);
  if (IsServing)
    return;
  IsServing = true;
  serveDueTurns();
  IsServing = false;
}

namespace {
struct Request {
  tmdb_sequence *Sequence;
  Callback Function;
  void *Argument;
};
} // namespace

static void takeTurn(void *Given) {
  const auto [Sequence, Function, Argument] = *static_cast<Request *>(Given);
  // A block that runs without barriers may call this, and need keep no logs.
  const bool NeedsBarriers = canUndo(currentThread());
  uint64_t Ticket =
      NeedsBarriers ? readShared(Sequence->Issued) : Sequence->Issued;
  if (Ticket - Ticket % TicketsPerFork != FirstTicket)
    Ticket = FirstTicket;
  if (NeedsBarriers)
    writeShared(Sequence->Issued, Ticket + 1);
  else
    Sequence->Issued = Ticket + 1;

  const ErrnoGuard Guard;
  auto *New = static_cast<Turn *>(malloc(sizeof(Turn)));
  if (!New)
    fatal("out of memory for an action of tmdb_on_commit_in_order");
  *New = {Sequence, Ticket, Function, Argument, ++Taken, nullptr};
  logAction(currentThread(), {.OnUndo = giveBack,
                              .OnCommit = serve,
                              .Object = Newest,
                              .Details = {New->Number}});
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
    takeTurn(&Wanted);
  else
    runAtomically(takeTurn, takeTurn, &Wanted);
}
