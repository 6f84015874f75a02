// Throwing and catching in a transaction. The undo log restores the C++
// library's bookkeeping, and an action for each exception discards it.
#include "lib/exceptions/Tracking.h"

#include "core/state/Transaction.h"
#include "lib/Clones.h"
#include "lib/c/Output.h"
#include "support/Report.h"

#include <algorithm>
#include <string.h>
#include <string_view>

using namespace tmdb;
using cxxabi::Exception;

StandardClass tmdb::standardClassOf(const cxxabi::TypeInfo &Type) {
  static constexpr std::string_view Empty[] = {"St9exception",
                                               "St13bad_exception",
                                               "St9bad_alloc",
                                               "St8bad_cast",
                                               "St10bad_typeid",
                                               "St20bad_array_new_length",
                                               "St19bad_optional_access",
                                               "St12bad_any_cast",
                                               "St12bad_weak_ptr",
                                               "St17bad_function_call",
                                               "NSt3__112bad_weak_ptrE",
                                               "NSt3__117bad_function_callE"};
  static constexpr std::string_view LogicErrors[] = {
      "St11logic_error", "St12domain_error", "St16invalid_argument",
      "St12length_error", "St12out_of_range"};
  static constexpr std::string_view RuntimeErrors[] = {
      "St13runtime_error", "St11range_error", "St14overflow_error",
      "St15underflow_error"};
  const auto IsIn = [Name = std::string_view(Type.Name)](const auto &Names) {
    return std::ranges::find(Names, Name) != std::end(Names);
  };
  if (IsIn(Empty))
    return StandardClass::Empty;
  if (IsIn(LogicErrors))
    return StandardClass::LogicError;
  return IsIn(RuntimeErrors) ? StandardClass::RuntimeError
                             : StandardClass::None;
}

static void destroyException(void *Thrown, Word = 0) {
  _Unwind_Exception &Unwind = static_cast<Exception *>(Thrown)->Unwind;
  if (Unwind.exception_cleanup)
    callHidden([&] {
      Unwind.exception_cleanup(_URC_FOREIGN_EXCEPTION_CAUGHT, &Unwind);
    });
}
static void destroy(const Action &Entry) { destroyException(Entry.Object); }

/// Only for a standard class that has a message.
static const char *&messageOf(Exception &Thrown) {
  return static_cast<const char **>(Thrown.object())[1];
}

// An exception's origin is of one of the four kinds below. Each rethrow also
// logs a note, so that __tmdb_exception_in_flight accounts for it only once.

/// Made by code with barriers. The detail is the object's size.
static constexpr Resource Built = {
    [](void *Thrown, Word) {
      cxxabi::deallocate(static_cast<Exception *>(Thrown)->object());
    },
    [](void *, Word Size) -> size_t { return sizeof(Exception) + Size; }};

/// Thrown by code without barriers, but of a standard class, whose destructor
/// may run at any time. The detail is the message that it came with, if it has
/// one.
static constexpr Resource Standard = {
    destroyException, [](void *, Word Message) {
      return sizeof(Exception) + (Message ? 2 : 1) * sizeof(void *);
    }};

/// Thrown by rethrow_exception, with the object of a built exception. A
/// separate action accounts for its reference to that object.
static constexpr Resource Dependent = {
    [](void *Thrown, Word) {
      cxxabi::deallocateDependent(
          static_cast<Exception *>(Thrown)->allocation());
    },
    [](void *, Word) { return sizeof(Exception); }};

/// Any other exception. Its destructor may start a transaction, so it runs
/// after the rollback.
static void undoAdopted(const Action &Entry) {
  afterRollback(destroy, Entry.Object);
}

static bool isOrigin(const Action &Entry) {
  return acquiredBy(Entry) || Entry.OnUndo == undoAdopted;
}

Action *tmdb::findOrigin(const Exception &Thrown, const Scope &Within) {
  return findAction(currentThread(), Within, &Thrown,
                    [](const Action &Entry) { return isOrigin(Entry); });
}

size_t tmdb::bytesBuilt(const Action &Origin) {
  return acquiredBy(Origin) == &Built ? resourceDetail(Origin) : 0;
}

bool tmdb::sharesBuiltObject(const Action &Origin) {
  return acquiredBy(Origin) == &Dependent;
}

/// Whether the exception is built, in a block that can still be undone. If so,
/// no other thread can reach it, and a rollback frees it whatever its count of
/// references says.
static bool isBuilt(const Exception &Primary) {
  const Scope *Oldest = oldestRevocableScope(currentThread());
  const Action *Origin = Oldest ? findOrigin(Primary, *Oldest) : nullptr;
  return Origin && acquiredBy(*Origin) == &Built;
}

/// The action for a reference keeps its exception in a detail. If the exception
/// were the action's Object, each search for its origin would have to pass
/// these.
static Exception &referredTo(const Action &Entry) {
  return *std::bit_cast<Exception *>(Entry.Details[0]);
}

/// Undoes a change to a built exception's count of references. The undo log
/// cannot be used for that. If the exception is freed early in the attempt, the
/// log drops only its entries for the header and the object, and the count lies
/// before those. An action like this one prevents the early freeing.
template <int Change> static void changeCount(const Action &Entry) {
  referredTo(Entry).references() += Change;
}

/// Drops a reference to an exception that is not built.
static void dropUnbuilt(const Action &Entry) {
  destroyException(&referredTo(Entry));
}

static void dropUnbuiltLater(const Action &Entry) {
  afterRollback(dropUnbuilt, nullptr, Entry.Details[0]);
}

void tmdb::adoptReference(Exception &Primary) {
  onUndo(isBuilt(Primary) ? changeCount<-1> : dropUnbuiltLater, nullptr,
         addressOf(&Primary));
}

static void dropBuilt(Exception &Primary) {
  if (Primary.references() > 1) {
    --Primary.references();
    return onUndo(changeCount<1>, nullptr, addressOf(&Primary));
  }
  if (Primary.Destroy)
    cloneOf(Primary.Destroy, reasons::ExceptionDestructor)(Primary.object());
  releaseWhenSafe(Built, &Primary, 0);
}

void tmdb::dropReference(Exception &Primary) {
  if (isBuilt(Primary))
    dropBuilt(Primary);
  else
    whenFinal({.OnFinal = dropUnbuilt, .Details = {addressOf(&Primary)}});
}

/// Logs the origin of an exception that code without barriers has thrown.
static void adopt(Exception &Thrown) {
  if (Thrown.isDependent() && isBuilt(Thrown.primary())) {
    adoptReference(Thrown.primary());
    return releaseOnUndo(Dependent, &Thrown, 0, sizeof(Exception));
  }
  const StandardClass Class =
      Thrown.isPrimary() ? standardClassOf(*Thrown.Type) : StandardClass::None;
  if (Class == StandardClass::None)
    return onUndo(undoAdopted, &Thrown);
  const char *Message =
      Class == StandardClass::Empty ? nullptr : messageOf(Thrown);
  releaseOnUndo(Standard, &Thrown, addressOf(Message),
                sizeof(Exception) + (Message ? strlen(Message) : 0));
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

/// Makes a rollback restore Old, for a field that the library has changed
/// already.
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
  // libc++abi's header has two more words at its start than libstdc++'s. Try
  // both layouts. In the wrong one, the place of the exception's class holds a
  // pointer or a small number, which never looks like a native class.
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
  if (findAction(T, Rethrown ? innermostScope(T) : *Oldest, &Thrown,
                 [](const Action &Entry) {
                   return isOrigin(Entry) || Entry.OnUndo == ignoreNote;
                 }))
    return;

  // Nothing has been logged for this throw, so code without barriers made it.
  // Log its changes to the bookkeeping now.
  if (Native && cxxabi::getGlobals)
    saveAs(globals().Uncaught, globals().Uncaught - 1);
  if (!Rethrown)
    return adopt(Thrown);
  saveAs(Thrown.HandlerCount, -Thrown.HandlerCount);
  onUndo(ignoreNote, &Thrown);
}

void *__tmdb_lib___cxa_allocate_exception(size_t Size) {
  save(globals());
  void *Object = cxxabi::allocate(Size);
  releaseOnUndo(Built, &Exception::fromObject(Object), Size,
                sizeof(Exception) + Size);
  noteNewMemory(Object, Size);
  return Object;
}

void __tmdb_lib___cxa_free_exception(void *Object) {
  releaseWhenSafe(Built, &Exception::fromObject(Object), 0);
}

/// Does what __cxa_throw does, but if no handler is found, writes the block's
/// waiting output before the program ends. The library's function gives no
/// chance to do that.
[[noreturn]] static void throwWithOutput(void *Object, void *Type,
                                         cxxabi::Destructor Destroy) {
  int *GnuReferences = cxxabi::initialize(Object, Type, Destroy);
  if (cxxabi::isLibcxxAbi())
    cxxabi::addReference(Object);
  else
    *GnuReferences = 1;
  ++globals().Uncaught;
  _Unwind_Exception *Unwind = &Exception::fromObject(Object).Unwind;
  cxxabi::unwind(Unwind);
  __tmdb_write_last_output();
  cxxabi::beginCatch(Unwind);
  cxxabi::terminate();
}

void __tmdb_lib___cxa_throw(void *Object, void *Type,
                            cxxabi::Destructor Destroy) {
  save(globals());
  if (cxxabi::initialize && hasWaitingOutput())
    throwWithOutput(Object, Type, Destroy);
  cxxabi::raise(Object, Type, Destroy);
}

void __tmdb_lib___cxa_rethrow() {
  save(globals());
  if (Exception *Caught = innermostCaught()) {
    if (Caught->isNative())
      save(Caught->HandlerCount);
    onUndo(ignoreNote, Caught);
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

/// Ends the last handler of an exception as the library would, but keeps the
/// exception's memory for as long as a rollback may need it.
static void endLastHandler(Exception &Caught, const Scope &Oldest) {
  globals().Caught =
      Caught.isNative() ? static_cast<char *>(Caught.NextCaught) : nullptr;
  const Action *Origin = findOrigin(Caught, Oldest);
  const Resource *Kind = Origin ? acquiredBy(*Origin) : nullptr;
  if (Kind == &Standard) {
    // If the block has assigned another message to the exception, the log has
    // actions for both messages. Destroying the exception early would upset
    // those, so it waits until the transaction is final.
    const Word Message = resourceDetail(*Origin);
    if (Message && Message != addressOf(readShared(messageOf(Caught))))
      Kind = nullptr;
  }
  if (!Kind)
    return whenFinal({.OnFinal = destroy, .Object = &Caught});
  if (Kind == &Built)
    return dropBuilt(Caught);
  if (Kind == &Dependent)
    dropBuilt(Caught.primary());
  releaseWhenSafe(*Kind, &Caught, 0);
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
