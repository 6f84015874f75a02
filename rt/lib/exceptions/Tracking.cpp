// Throwing and catching in a transaction. The undo log restores the C++
// library's bookkeeping, and an action for each exception discards it.
#include "lib/exceptions/Tracking.h"

#include "core/Transaction.h"
#include "support/Report.h"

using namespace tmdb;
using cxxabi::Exception;

static Exception &exceptionOf(const Action &Entry) {
  return *static_cast<Exception *>(Entry.Object);
}

static void freeStorage(const Action &Entry) {
  cxxabi::deallocate(exceptionOf(Entry).object());
}

static void destroy(const Action &Entry) {
  _Unwind_Exception &Unwind = exceptionOf(Entry).Unwind;
  if (Unwind.exception_cleanup)
    Unwind.exception_cleanup(_URC_FOREIGN_EXCEPTION_CAUGHT, &Unwind);
}

// The undo actions of the three kinds of exception: made by instrumented code,
// thrown by other code, and rethrown.
static constexpr Action::Handler UndoBuilt = freeStorage;
static void undoAdopted(const Action &Entry) {
  afterRollback(destroy, Entry.Object);
}
static void undoRethrown(const Action &) {}

template <Action::Handler... Kinds>
static Action *findAction(const Exception &Thrown, const Scope &Within) {
  Thread &T = currentThread();
  for (size_t I = T.Actions.Size; I-- != Within.ActionMark;)
    if (Action &Entry = T.Actions[I];
        Entry.Object == &Thrown && ((Entry.OnUndo == Kinds) || ...))
      return &Entry;
  return nullptr;
}

Action *tmdb::findOrigin(const Exception &Thrown, const Scope &Within) {
  return findAction<UndoBuilt, undoAdopted>(Thrown, Within);
}

bool tmdb::wasBuiltInTransaction(const Action &Origin) {
  return Origin.OnUndo == UndoBuilt;
}

static cxxabi::Globals &globals() {
  if (!cxxabi::getGlobals)
    fatal("a transaction uses C++ exceptions, but tmdb's runtime was loaded "
          "before any C++ library; link the program with that library");
  return *cxxabi::getGlobals();
}

template <typename Type> static void save(Type &Field) {
  savePrivate(static_cast<void *>(&Field), sizeof(Type));
}

/// For a field that has changed already.
template <typename Type> static void saveAs(Type &Field, Type Old) {
  const Type New = Field;
  Field = Old;
  save(Field);
  Field = New;
}

static Exception *innermostCaught() {
  char *Start = globals().Caught;
  if (!Start)
    return nullptr;
  // libc++abi has two more words at the start of its header. Whichever library
  // it is, a pointer or a small number is where the other has the class.
  auto *Short = reinterpret_cast<Exception *>(Start);
  auto *Long = reinterpret_cast<Exception *>(Start + 2 * sizeof(void *));
  if (Short->isNative())
    return Short;
  return Long->isNative() || cxxabi::isLibcxxAbi() ? Long : Short;
}

void __tmdb_exception_in_flight(void *Unwind) {
  Thread &T = currentThread();
  const Scope *Oldest = oldestRevocableScope(T);
  Exception &Thrown = Exception::fromUnwind(Unwind);
  if (!Oldest || Thrown.isForced())
    return;
  const bool Native = Thrown.isNative();
  const bool Rethrown = Native && Thrown.HandlerCount < 0;
  if (findAction<UndoBuilt, undoAdopted, undoRethrown>(
          Thrown, Rethrown ? innermostScope(T) : *Oldest))
    return;

  // Code without barriers threw it.
  if (Native && cxxabi::getGlobals)
    saveAs(globals().Uncaught, globals().Uncaught - 1);
  if (Rethrown)
    saveAs(Thrown.HandlerCount, -Thrown.HandlerCount);
  onUndo(Rethrown ? undoRethrown : undoAdopted, &Thrown);
}

void *__tmdb_lib___cxa_allocate_exception(size_t Size) {
  save(globals());
  void *Object = cxxabi::allocate(Size);
  onUndo(UndoBuilt, &Exception::fromObject(Object), Size);
  noteNewMemory(Object, Size);
  return Object;
}

void __tmdb_lib___cxa_free_exception(void *Object) {
  onCommit(freeStorage, &Exception::fromObject(Object));
}

void __tmdb_lib___cxa_throw(void *Object, void *Type,
                            cxxabi::Destructor Destroy) {
  save(globals());
  cxxabi::raise(Object, Type, Destroy);
}

void __tmdb_lib___cxa_rethrow() {
  save(globals());
  if (Exception *Caught = innermostCaught()) {
    if (Caught->isNative())
      save(Caught->HandlerCount);
    onUndo(undoRethrown, Caught);
  }
  cxxabi::rethrow();
}

void *__tmdb_lib___cxa_begin_catch(void *Unwind) {
  __tmdb_exception_in_flight(Unwind);
  save(globals());
  if (Exception &Thrown = Exception::fromUnwind(Unwind); Thrown.isNative()) {
    save(Thrown.HandlerCount);
    save(Thrown.NextCaught);
  }
  return cxxabi::beginCatch(Unwind);
}

/// Does what the library would, but keeps the storage until the commit, since
/// the logs point into it.
static void endLastHandler(Exception &Caught, const Scope &Oldest) {
  globals().Caught =
      Caught.isNative() ? static_cast<char *>(Caught.NextCaught) : nullptr;
  if (!findAction<UndoBuilt>(Caught, Oldest))
    return whenFinal(destroy, &Caught);
  onCommit(freeStorage, &Caught);
  if (!Caught.Destroy)
    return;
  void *Clone = __tmdb_find_clone(reinterpret_cast<void *>(Caught.Destroy),
                                  false, nullptr);
  reinterpret_cast<cxxabi::Destructor>(Clone)(Caught.object());
}

void __tmdb_lib___cxa_end_catch() {
  const Scope *Oldest = oldestRevocableScope(currentThread());
  Exception *Caught = innermostCaught();
  if (!Oldest || !Caught || Caught->isForced())
    return cxxabi::endCatch();
  save(globals());
  if (!Caught->isNative() || Caught->HandlerCount == 1)
    return endLastHandler(*Caught, *Oldest);
  save(Caught->HandlerCount);
  cxxabi::endCatch();
}
