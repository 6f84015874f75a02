// The actions and queries of <tmdb/tmdb.h>, and their names in <libitm.h>.
// RUN: %tmdb_cc -std=c99 -Wall -Werror %s -o %t
// RUN: %each_variant %t
// RUN: %tmdb_cxx -std=c++11 -Wall -Werror -O2 -x c++ %s -o %t
// RUN: %each_variant %t

#define _GNU_SOURCE 1
#include "Harness.h"

#include <libitm.h>
#include <tmdb/tmdb.h>

char Letters[] = "abcdefgh", Trace[16], Bytes[24];
uint64_t Ids[3];
long X;

static void trace(void *Letter) { strncat(Trace, (char *)Letter, 1); }
PURE static void noteId(void) { Ids[tmdb_attempt()] = tmdb_transaction_id(); }

int main(void) {
  EXPECT(!tmdb_in_transaction() && !tmdb_is_irrevocable() && !tmdb_attempt());
  EXPECT(_ITM_getTransactionId() == _ITM_noTransactionId);
  tmdb_on_undo(trace, Letters + 7);
  tmdb_on_commit(trace, Letters);
  __transaction_atomic {
    tmdb_on_commit(trace, Letters + 3);
    tmdb_on_undo(trace, Letters + 7);
    __transaction_atomic {
      tmdb_on_commit(trace, Letters + 7);
      tmdb_on_undo(trace, Letters + 2);
      _ITM_addUserUndoAction(trace, Letters + 1);
      __transaction_cancel;
    }
    _ITM_addUserCommitAction(trace, _ITM_noTransactionId, Letters + 4);
    EXPECT(tmdb_in_transaction() && tmdb_attempt() == 1);
    EXPECT(_ITM_inTransaction() == inRetryableTransaction);
    X = (long)tmdb_transaction_id();
  }
  EXPECT(!strcmp(Trace, "abcde"));

  __transaction_atomic {
    memset(Bytes, 1, sizeof(Bytes));
    _ITM_dropReferences(Bytes + 3, 16);
    __transaction_cancel;
  }
  for (int I = 0; I < 24; ++I)
    EXPECT(Bytes[I] == (I >= 3 && I < 19));

  __transaction_relaxed {
    noteId();
    if (X)
      sched_yield();
    EXPECT(tmdb_is_irrevocable() && tmdb_attempt() == 2);
    EXPECT(_ITM_inTransaction() == inIrrevocableTransaction);
  }
  EXPECT(Ids[1] == Ids[2] && Ids[1] > 1 && Ids[1] != (uint64_t)X);
}
