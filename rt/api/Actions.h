// What the functions that add the program's actions have in common.
#ifndef TMDB_RT_API_ACTIONS_H
#define TMDB_RT_API_ACTIONS_H

#include "core/state/Transaction.h"
#include "support/Report.h"

namespace tmdb {

using Callback = void (*)(void *);

inline void checkAction(const char *Caller, Callback Function) {
  if (!Function)
    fatal("%s was given a null function", Caller);
  if (hasDescriptor() && currentThread().InUndoAction)
    fatal("an undo action called %s", Caller);
}

} // namespace tmdb

#endif
