// What the transactional versions of library functions are built from. They
// run only inside a transaction. The barriers of EntryPoints.h serve them too.
#ifndef TMDB_RT_LIB_LIBRARY_H
#define TMDB_RT_LIB_LIBRARY_H

#include "core/Logs.h"

/// Starts the definition of a function that compiled code calls.
#define TMDB_EXPORT extern "C" [[gnu::visibility("default")]]

namespace tmdb {

/// If the transaction or the current nested block is rolled back, Handler runs
/// with memory as it is now. It must not start a transaction.
inline void onUndo(Action::Handler Handler, void *Object, Word First = 0,
                   Word Second = 0) {
  logAction(currentThread(),
            {.OnUndo = Handler, .Object = Object, .Details = {First, Second}});
}

/// Handler runs after the commit, when no other transaction can reach what this
/// one has made private. It may start transactions.
inline void onCommit(Action::Handler Handler, void *Object, Word First = 0,
                     Word Second = 0) {
  logAction(
      currentThread(),
      {.OnCommit = Handler, .Object = Object, .Details = {First, Second}});
}

} // namespace tmdb

#endif
