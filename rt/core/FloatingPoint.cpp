// Makes a rollback restore the floating-point exception flags. Reading them
// takes as long as a short block, so only code that may test them asks for it.
#include "core/Logs.h"
#include "core/Transaction.h"

#include <fenv.h>
#include <xmmintrin.h>

using namespace tmdb;

/// The same bits in MXCSR and in the x87 status word.
static constexpr unsigned FlagBits = 0x3f;

static void restoreFlags(const Action &Saved) {
  _mm_setcsr((_mm_getcsr() & ~FlagBits) | (Saved.Details[0] & FlagBits));
  // The x87 status word can only be set with its whole environment.
  fenv_t X87;
  __asm__ volatile("fnstenv %0" : "=m"(X87));
  X87.__status_word =
      (X87.__status_word & ~FlagBits) | (Saved.Details[1] & FlagBits);
  __asm__ volatile("fldenv %0" : : "m"(X87));
}

/// Where the thread last put that action in its log.
[[gnu::tls_model("initial-exec")]] static constinit thread_local size_t SavedAt;

void __tmdb_save_fenv() {
  Thread &T = currentThread();
  if (!canUndo(T) ||
      (SavedAt >= innermostScope(T).ActionMark && SavedAt < T.Actions.Size &&
       T.Actions[SavedAt].OnUndo == restoreFlags))
    return;
  uint16_t Status = 0;
  __asm__ volatile("fnstsw %0" : "=m"(Status));
  SavedAt = T.Actions.Size;
  logAction(T, {.OnUndo = restoreFlags, .Details = {_mm_getcsr(), Status}});
}
