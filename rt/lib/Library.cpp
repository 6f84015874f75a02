// The helpers of Library.h that are not inline.
#include "lib/Library.h"

#include "core/events/Events.h"
#include "core/logs/WriteBuffer.h"
#include "core/state/Transaction.h"

namespace tmdb {

void whenFinal(const Action &Work) {
  if (Thread &T = currentThread(); canUndo(T))
    return logAction(T, Work);
  for (const Action::Handler Handler : {Work.OnSettle, Work.OnFinal})
    if (Handler)
      Handler(Work);
}

/// Runs if a block around the cancelled one is undone too, so that the work is
/// not lost.
static void postponeAgain(const Action &Work) {
  postpone(currentThread(), Work);
}

void afterRollback(Action::Handler Handler, void *Object, Word Detail) {
  postpone(currentThread(), {.OnUndo = postponeAgain,
                             .OnFinal = Handler,
                             .Object = Object,
                             .Details = {Detail}});
}

void lockNow(const void *Address) {
  Thread &T = currentThread();
  if (isSerial(T))
    return events::LockingAlone(T, addressOf(Address));
  events::BeforeLocking(T, addressOf(Address));
  Chosen.LockNow(T, addressOf(Address));
}

void noteNewMemoryForBuffer(void *Object, size_t Size) {
  if (Thread &T = currentThread(); Object && !isSerial(T))
    addNewMemory(T, addressOf(Object), Size);
}

void becomeSerial() {
  Thread &T = currentThread();
  if (!isSerial(T))
    retry(T, {.Cause = AbortCause::Exclusive});
}

void runAtomically(void (*Instrumented)(void *), void (*Plain)(void *),
                   void *Argument) {
  struct Work {
    void (*Versions[2])(void *);
    void *Argument;

    void run(bool IsPlain) const {
      Versions[IsPlain](Argument);
      __tmdb_commit();
    }
  } Context = {{Instrumented, Plain}, Argument};
  static constexpr Block Internal = {0, BlockRelaxed, 0, {}, {}, {}, 0};
  __tmdb_run(
      &Internal, &Context,
      [](void *Context) { static_cast<Work *>(Context)->run(false); },
      [](void *Context) { static_cast<Work *>(Context)->run(true); });
}

} // namespace tmdb
