// The first use of a local static or of a thread_local object. Other threads
// see a static as initialized only once that is final, and a rollback leaves it
// to be initialized again.
#include "core/modules/CloneTable.h"
#include "lib/Library.h"
#include "support/Report.h"

#include <stdlib.h>

using namespace tmdb;

namespace {
using GuardFunction = void (*)(void *Guard);
using Destructor = void (*)(void *);
using Registrar = int (*)(Destructor, void *Object, void *Module);

/// The guard of a static that this thread initializes, or has initialized in a
/// block that can still be undone.
struct HeldGuard {
  void *Guard;
  bool IsInitialized;
  HeldGuard *Next;
};

/// A destructor that the C library will call at exit, unless it is null.
struct Finalizer {
  Destructor Destroy;
  void *Object;
};
} // namespace

template <typename Type> static Type *makeRecord(const Type &Value) {
  auto *Record = static_cast<Type *>(malloc(sizeof(Type)));
  if (!Record)
    fatal("out of memory: a transaction cannot initialize a static object");
  *Record = Value;
  return Record;
}

static thread_local HeldGuard *HeldGuards;

/// The link that points to the entry for Guard, or else the null link at the
/// end of the list.
static HeldGuard *&findHeld(const void *Guard) {
  HeldGuard **Link = &HeldGuards;
  while (*Link && (*Link)->Guard != Guard)
    Link = &(*Link)->Next;
  return *Link;
}

/// Gives the guard back to the library, by calling the function in the first
/// detail, which releases or aborts it. Does nothing if the initializer has
/// thrown, and so given it back already.
static void giveBackGuard(const Action &Entry) {
  HeldGuard *&Link = findHeld(Entry.Object);
  HeldGuard *Held = Link;
  if (!Held)
    return;
  Link = Held->Next;
  free(Held);
  reinterpret_cast<GuardFunction>(Entry.Details[0])(Entry.Object);
}

bool __tmdb_static_is_pending(void *Guard) {
  const HeldGuard *Held = findHeld(Guard);
  return Held && Held->IsInitialized;
}

TMDB_EXPORT int __tmdb_lib_guard_acquire(int (*Acquire)(void *),
                                         GuardFunction Abort, void *Guard) {
  // Run alone before waiting for the guard. The thread that holds it may be in
  // a commit, waiting for every speculative attempt to end.
  becomeSerial();
  if (__tmdb_static_is_pending(Guard) || !Acquire(Guard))
    return 0;
  HeldGuards = makeRecord(HeldGuard{Guard, false, HeldGuards});
  onUndo(giveBackGuard, Guard, reinterpret_cast<Word>(Abort));
  return 1;
}

TMDB_EXPORT void __tmdb_lib_guard_release(GuardFunction Release, void *Guard) {
  findHeld(Guard)->IsInitialized = true;
  whenFinal({.OnSettle = giveBackGuard,
             .Object = Guard,
             .Details = {reinterpret_cast<Word>(Release)}});
}

TMDB_EXPORT void __tmdb_lib_guard_abort(GuardFunction Abort, void *Guard) {
  giveBackGuard({.Object = Guard, .Details = {reinterpret_cast<Word>(Abort)}});
}

void *__tmdb_find_initializer(void *Function, bool *HasRun) {
  if (void *Clone = lookUpClone(Function))
    return Clone;
  if (!*HasRun)
    becomeSerial();
  *HasRun = true;
  return Function;
}

static void runFinalizer(void *Record) {
  const Finalizer Work = *static_cast<Finalizer *>(Record);
  free(Record);
  if (Work.Destroy)
    Work.Destroy(Work.Object);
}

/// How many registrations of destructors this thread has undone.
static thread_local unsigned Withdrawn;

static void withdraw(const Action &Entry) {
  static_cast<Finalizer *>(Entry.Object)->Destroy = nullptr;
  ++Withdrawn;
}

template <Registrar Register> static void registerLate(const Action &Entry) {
  Register(reinterpret_cast<Destructor>(Entry.Details[0]), Entry.Object,
           reinterpret_cast<void *>(Entry.Details[1]));
}

/// Registers a destructor so that a rollback can disable it. Objects are
/// destroyed in the reverse order of their registration, and a pure function
/// may register another one next. So the entry is made at once. But the C
/// library never removes an entry, so each rollback leaks one. A thread that
/// has undone many therefore switches to registering only when the
/// initialization is final.
template <Registrar Register>
static int registerUndoably(Destructor Destroy, void *Object, void *Module) {
  constexpr unsigned MostWithdrawn = 1000;
  if (Withdrawn >= MostWithdrawn) {
    whenFinal(
        {.OnFinal = registerLate<Register>,
         .Object = Object,
         .Details = {reinterpret_cast<Word>(Destroy), addressOf(Module)}});
    return 0;
  }
  Finalizer *Record = makeRecord(Finalizer{Destroy, Object});
  onUndo(withdraw, Record);
  return Register(runFinalizer, Record, Module);
}

extern "C" {
[[gnu::visibility("default")]] int __cxa_atexit(Destructor, void *, void *);
/// What both C++ libraries' __cxa_thread_atexit calls.
[[gnu::visibility("default")]] int __cxa_thread_atexit_impl(Destructor, void *,
                                                            void *);
}

TMDB_EXPORT int __tmdb_lib___cxa_atexit(Destructor Destroy, void *Object,
                                        void *Module) {
  return registerUndoably<__cxa_atexit>(Destroy, Object, Module);
}

TMDB_EXPORT int __tmdb_lib___cxa_thread_atexit(Destructor Destroy, void *Object,
                                               void *Module) {
  return registerUndoably<__cxa_thread_atexit_impl>(Destroy, Object, Module);
}
