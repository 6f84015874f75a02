// The first use of a local static or of a thread_local object. Other threads
// see a static as initialized only after the commit, and a rollback leaves it
// to be initialized again.
#include "lib/Library.h"

using namespace tmdb;

namespace {
using GuardFunction = void (*)(void *Guard);
using Destructor = void (*)(void *);
using Registrar = int (*)(Destructor, void *Object, void *Module);
} // namespace

static void callOnGuard(const Action &Entry) {
  reinterpret_cast<GuardFunction>(Entry.Details[0])(Entry.Object);
}

/// The latest action that this thread has logged for Guard, or null.
static Action *findAction(const void *Guard) {
  Thread &T = currentThread();
  for (size_t I = T.Actions.Size; I--;) {
    Action &Entry = T.Actions[I];
    if (Entry.Object == Guard &&
        (Entry.OnUndo == callOnGuard || Entry.OnCommit == callOnGuard))
      return &Entry;
  }
  return nullptr;
}

TMDB_EXPORT int __tmdb_lib_guard_acquire(int (*Acquire)(void *),
                                         GuardFunction Abort, void *Guard) {
  // The thread that holds the guard may be waiting, in a commit, for every
  // speculating transaction to end.
  becomeSerial();
  if (const Action *Latest = findAction(Guard); Latest && Latest->OnCommit)
    return 0;
  if (!Acquire(Guard))
    return 0;
  onUndo(callOnGuard, Guard, reinterpret_cast<Word>(Abort));
  return 1;
}

TMDB_EXPORT void __tmdb_lib_guard_release(GuardFunction Release, void *Guard) {
  onCommit(callOnGuard, Guard, reinterpret_cast<Word>(Release));
}

/// The initializer has thrown. No rollback can end between the acquisition and
/// here, so the undo action can go for good.
TMDB_EXPORT void __tmdb_lib_guard_abort(GuardFunction Abort, void *Guard) {
  findAction(Guard)->OnUndo = nullptr;
  Abort(Guard);
}

template <Registrar Register> static void registerNow(const Action &Entry) {
  Register(reinterpret_cast<Destructor>(Entry.Details[0]), Entry.Object,
           reinterpret_cast<void *>(Entry.Details[1]));
}

extern "C" {
[[gnu::visibility("default")]] int __cxa_atexit(Destructor, void *, void *);
/// What both C++ libraries' __cxa_thread_atexit calls.
[[gnu::visibility("default")]] int __cxa_thread_atexit_impl(Destructor, void *,
                                                            void *);
}

TMDB_EXPORT int __tmdb_lib___cxa_atexit(Destructor Destroy, void *Object,
                                        void *Module) {
  onCommit(registerNow<__cxa_atexit>, Object, reinterpret_cast<Word>(Destroy),
           addressOf(Module));
  return 0;
}

TMDB_EXPORT int __tmdb_lib___cxa_thread_atexit(Destructor Destroy, void *Object,
                                               void *Module) {
  onCommit(registerNow<__cxa_thread_atexit_impl>, Object,
           reinterpret_cast<Word>(Destroy), addressOf(Module));
  return 0;
}
