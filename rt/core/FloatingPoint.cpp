// Makes a rollback restore the floating-point exception flags. Reading them
// takes as long as a short block, so only code that may test them asks for it.
#include "core/logs/Logs.h"
#include "core/state/Transaction.h"

using namespace tmdb;

static void restoreFlags(const Action &Saved) {
  restoreFloatingPointFlags(Saved.Details[0]);
}

/// The index in the action log at which the thread last saved the flags.
static constinit thread_local size_t SavedAt;

void __tmdb_save_fenv() {
  Thread &T = currentThread();
  if (!canUndo(T) ||
      (SavedAt >= innermostScope(T).ActionMark && SavedAt < T.Actions.Size &&
       T.Actions[SavedAt].OnUndo == restoreFlags))
    return;
  SavedAt = T.Actions.Size;
  logAction(T, {.OnUndo = restoreFlags, .Details = {floatingPointFlags()}});
}
