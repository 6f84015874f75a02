// The out-of-line part of the library functions' toolkit.
#include "lib/Library.h"

#include "algorithms/Eager.h"
#include "core/Transaction.h"

namespace tmdb {

static void postponeAgain(const Action &Work) {
  postpone(currentThread(), Work);
}

void afterRollback(Action::Handler Handler, void *Object, Word First,
                   Word Second) {
  postpone(currentThread(), {.OnUndo = postponeAgain,
                             .OnCommit = Handler,
                             .Object = Object,
                             .Details = {First, Second}});
}

void lockNow(const void *Address) {
  Thread &T = currentThread();
  if (isSerial(T))
    return;
  eager::lock(T, addressOf(Address), 1, nullptr);
  logOldValue(T, addressOf(Address), 0, nullptr);
}

void becomeSerial() {
  Thread &T = currentThread();
  if (!isSerial(T))
    retry(T, {AbortCause::Exclusive, 0, nullptr, nullptr});
}

void runIrrevocably(void (*Function)(void *), void *Argument) {
  static constexpr Block Internal = {0, BlockRelaxed, 0, {}, {}, {}, 0};
  auto Work = [=] { Function(Argument); };
  __tmdb_run(&Internal, &Work, nullptr, [](void *Context) {
    (*static_cast<decltype(Work) *>(Context))();
    __tmdb_commit();
  });
}

} // namespace tmdb
