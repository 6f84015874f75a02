// The implementation of <tmdb/tmdb.h>, which docs/api.md describes for users.
//
// Its functions are pure: a block calls them directly, and they work on the
// calling thread's descriptor.
// - This file has the queries, and the commit and undo actions, which become
//   entries in the transaction's action log.
// - Retry.cpp has tmdb_retry, its deadlines, and the runtime's part of or_else.
// - Sequences.cpp has the actions that run in the order of their commits.
#include "api/Actions.h"
#include "core/Attach.h"
#include "core/state/Transaction.h"
#include "lib/Library.h"
#include "support/Report.h"
#include "tmdb/tmdb.h"

#include <algorithm>
#include <pthread.h>

using namespace tmdb;

static void callProgram(const Action &Entry) {
  std::bit_cast<Callback>(Entry.Details[0])(Entry.Object);
}

/// Cancellation is disabled during an undo action, since a thread must not exit
/// half way through a rollback.
static void callUncancellably(const Action &Entry) {
  int State = 0;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &State);
  callProgram(Entry);
  pthread_setcancelstate(State, nullptr);
}

void tmdb_on_commit(Callback Function, void *Argument) {
  checkAction("tmdb_on_commit", Function);
  if (inTransaction())
    onCommit(callProgram, Argument, std::bit_cast<Word>(Function));
  else
    Function(Argument);
}

void tmdb_on_undo(Callback Function, void *Argument) {
  checkAction("tmdb_on_undo", Function);
  if (inTransaction())
    onUndo(callUncancellably, Argument, std::bit_cast<Word>(Function));
}

bool tmdb_in_transaction() { return inTransaction(); }

bool tmdb_is_irrevocable() {
  return inTransaction() && isIrrevocable(currentThread());
}

uint64_t tmdb_transaction_id() {
  if (!inTransaction())
    return 0;
  constexpr unsigned CountBits = 40;
  const Thread &T = currentThread();
  return (uint64_t{T.Number} << CountBits) + T.Begun - 1;
}

uint32_t tmdb_attempt() {
  return inTransaction() ? currentThread().Retries + 1 : 0;
}

static const Thread &attachedThread() {
  if (!hasDescriptor())
    attachThread();
  return currentThread();
}

uint32_t tmdb_thread_number() { return attachedThread().Number; }

static tmdb_abort_cause publicCause(AbortCause Cause) {
  static_assert(TMDB_ABORT_SELF == int(AbortCause::OutOfMemory));
  if (Cause == AbortCause::HardwareConflict)
    return TMDB_ABORT_EMULATED_HTM_CONFLICT;
  if (Cause == AbortCause::HardwareCapacity)
    return TMDB_ABORT_EMULATED_HTM_CAPACITY;
  return tmdb_abort_cause(std::min(Cause, AbortCause::OutOfMemory));
}

tmdb_abort tmdb_last_abort() {
  static_assert(TMDB_CONFLICT_WRITE_WRITE == int(ConflictType::WriteWrite));
  const AbortRecord &Last = attachedThread().LastAbort;
  return {publicCause(Last.Cause), tmdb_conflict(Last.Type),
          std::bit_cast<const void *>(accessAddress(Last.Where)),
          Last.OtherNumber};
}

static void reportSource(const char *File, unsigned Line, const char *Text) {
  events::SourceReached(File, Line, Text);
  if (Text)
    fatal("%s:%u: assertion '%s' failed in a transaction that committed", File,
          Line, Text);
}

void tmdb_report_on_commit(const char *File, unsigned Line,
                           const char *Assertion) {
  if (!inTransaction())
    return reportSource(File, Line, Assertion);
  onCommit(
      [](const Action &Entry) {
        reportSource(static_cast<const char *>(Entry.Object), Entry.Details[0],
                     std::bit_cast<const char *>(Entry.Details[1]));
      },
      const_cast<char *>(File), Line, addressOf(Assertion));
}
