// Compares code in a transaction with the same code outside one.
#ifndef TMDB_TEST_CXX_LIBRARY_AGREE_H
#define TMDB_TEST_CXX_LIBRARY_AGREE_H

#include "Harness.h"

#include <initializer_list>

/// Change leaves a copy of Before as it was if cancelled, and otherwise does to
/// it what it does outside a transaction.
#define AGREE(Before, ...)                                                     \
  agree(Before, [](decltype(Before) & X) { __VA_ARGS__; }, __LINE__)

template <typename Type, typename Function>
void agree(const Type &Before, Function Change, int Line) {
  Type Plain = Before, Shared = Before;
  Change(Plain);
  for (const bool Cancel : {true, false}) {
    __transaction_atomic {
      Change(Shared);
      if (Cancel)
        __transaction_cancel;
    }
    expect(Shared == (Cancel ? Before : Plain),
           Cancel ? "undone" : "same result", "AGREE", Line);
  }
}

/// Calls Change in a block that is cancelled, and then in one that commits.
template <typename Function> void cancelThenCommit(Function Change) {
  for (const bool Cancel : {true, false})
    __transaction_atomic {
      Change();
      if (Cancel)
        __transaction_cancel;
    }
}

#endif
