// libitm's ABI, so that objects from `gcc -fgnu-tm` run on this runtime.
// <libitm.h> declares it, and docs/gcc.md lists the differences for users.
//
// Most functions only pass their arguments to the entry point that tmdb's own
// code would call. This file has begin, commit, cancel, clones, allocation and
// queries. Barriers.cpp has the reads and writes, and Cxx.cpp has exceptions,
// new and delete.
//
// Beginning a block differs most. GCC leaves a block's code in its function,
// and calls _ITM_beginTransaction, which returns again after each abort, as
// setjmp does. That function is in platform/*/ItmBegin.S. It builds a
// checkpoint and calls __tmdb_itm_begin, whose result tells GCC's code which
// version of the block to run; see Codes.h.
#include "core/Blocks.h"
#include "core/state/Transaction.h"
#include "itm/Codes.h"
#include "lib/c/Malloc.h"
#include "platform/Checkpoint.h"
#include "support/Report.h"
#include "tmdb/tmdb.h"

#include <algorithm>
#include <string.h>

using namespace tmdb;

/// Stands in for a block's body when an attempt restarts. The block's code is
/// in the function that began it, so this makes _ITM_beginTransaction return
/// Code there.
template <uint32_t Code> static void returnAgain(void *) {
  __tmdb_resume(Code, &currentThread().Outermost.Resume);
}

extern "C" uint32_t __tmdb_itm_begin(uint32_t Properties,
                                     const Checkpoint *Resume) {
  // The ABI does not say which blocks are relaxed or [[outer]].
  static constexpr Block Final = {0, BlockFromItm | BlockRelaxed, 0, {}, {}, {},
                                  0};
  static constexpr Block Cancellable = {
      0, BlockFromItm | BlockMayCancel | BlockOuter, 0, {}, {}, {}, 0};
  constexpr Body Instrumented = returnAgain<itm::RerunInstrumented>;
  constexpr Body Plain = returnAgain<itm::RerunPlain>;

  const bool HasPlain = Properties & pr_uninstrumentedCode;
  const bool GoesIrrevocable = Properties & pr_doesGoIrrevocable;
  Body Chosen;
  if (!(Properties & pr_instrumentedCode) || (HasPlain && GoesIrrevocable))
    Chosen = beginBlock(Final, nullptr, Plain, *Resume);
  else if (GoesIrrevocable)
    Chosen = beginBlock(Final, nullptr, Instrumented, *Resume);
  else if (Properties & pr_hasNoAbort)
    Chosen =
        beginBlock(Final, Instrumented, HasPlain ? Plain : nullptr, *Resume);
  else
    Chosen = beginBlock(Cancellable, Instrumented, nullptr, *Resume);
  return Chosen == Plain ? itm::RunPlain : itm::RunInstrumented;
}

void _ITM_commitTransaction() { __tmdb_commit(); }

void _ITM_commitTransactionEH(void *Exception) {
  // The manual allows null, though GCC 12 always passes the exception.
  if (Exception)
    __tmdb_exception_in_flight(Exception);
  __tmdb_commit();
}

void _ITM_abortTransaction(_ITM_abortReason Reason) {
  if (!inTransaction())
    fatal("_ITM_abortTransaction was called outside a transaction");
  if (Reason == userRetry)
    tmdb_retry();
  __tmdb_cancel(Reason & outerAbort, nullptr);
}

void _ITM_changeTransactionMode(_ITM_transactionState) {
  __tmdb_become_irrevocable(nullptr);
}

void *_ITM_getTMCloneSafe(void *Function) {
  return __tmdb_find_clone(addressOf(Function), true, nullptr);
}

void *_ITM_getTMCloneOrIrrevocable(void *Function) {
  return __tmdb_find_clone(addressOf(Function), false, nullptr);
}

void *_ITM_malloc(size_t Size) { return __tmdb_lib_malloc(Size); }

void *_ITM_calloc(size_t Count, size_t Size) {
  return __tmdb_lib_calloc(Count, Size);
}

void _ITM_free(void *Object) { __tmdb_lib_free(Object); }

int _ITM_versionCompatible(int Version) { return Version == _ITM_VERSION_NO; }

const char *_ITM_libraryVersion() { return _ITM_VERSION; }

void _ITM_error(const _ITM_srcLocation *Where, int Code) {
  fatal("the program called _ITM_error with code %d at %s", Code,
        Where && Where->psource ? Where->psource : "an unknown place");
}

_ITM_howExecuting _ITM_inTransaction() {
  if (!inTransaction())
    return outsideTransaction;
  return isIrrevocable(currentThread()) ? inIrrevocableTransaction
                                        : inRetryableTransaction;
}

_ITM_transactionId_t _ITM_getTransactionId() {
  return inTransaction() ? tmdb_transaction_id() : _ITM_noTransactionId;
}

void _ITM_addUserCommitAction(_ITM_userCommitFunction Function,
                              _ITM_transactionId_t, void *Argument) {
  tmdb_on_commit(Function, Argument);
}

void _ITM_addUserUndoAction(_ITM_userUndoFunction Function, void *Argument) {
  tmdb_on_undo(Function, Argument);
}

void _ITM_dropReferences(void *Start, size_t Size) {
  if (!inTransaction())
    return;
  // The caller will use the memory directly, so it must hold the writes.
  if (Chosen.BuffersWrites)
    becomeSerial();
  for (UndoEntry &Entry : undoLog(currentThread())) {
    const Word First = accessAddress(Entry.Where);
    const Word End = First + accessSize(Entry.Where);
    const Word From = std::max(First, addressOf(Start));
    const Word To = std::min(End, addressOf(Start) + Size);
    if (From == First && To == End) {
      // The entry stays, so that its record gets unlocked.
      Entry.Where = makeAccess(First, 0);
    } else if (From < To) {
      const Word Current = loadBytes(From, To - From);
      memcpy(reinterpret_cast<char *>(&Entry.OldValue) + (From - First),
             &Current, To - From);
    }
  }
}
