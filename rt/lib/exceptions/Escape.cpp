// Handles an exception that leaves a block. Depending on the kind of block, the
// transaction commits, the program terminates, or the block is cancelled and
// the exception goes on.
#include "core/Blocks.h"
#include "core/state/Place.h"
#include "core/state/Transaction.h"
#include "lib/exceptions/Tracking.h"
#include "platform/Checkpoint.h"
#include "support/Report.h"

#include <alloca.h>
#include <string.h>
#include <string_view>

extern "C" [[gnu::weak, gnu::visibility("default")]] char *
__cxa_demangle(const char *Name, char *Buffer, size_t *Size, int *Status);

using namespace tmdb;
using cxxabi::Exception;

[[noreturn]] static void terminateWith(void *Unwind) {
  // The terminate handler can then name the exception.
  cxxabi::beginCatch(Unwind);
  cxxabi::terminate();
}

static const char *readableName(const cxxabi::TypeInfo &Type) {
  const char *Name = __cxa_demangle
                         ? __cxa_demangle(Type.Name, nullptr, nullptr, nullptr)
                         : nullptr;
  return Name ? Name : Type.Name;
}

/// Object is a copy of the thrown object's bytes. This takes a reference to its
/// message, if it has one, so that the message outlives the rollback. Returns
/// false if the class may own something else.
static bool retainMessage(const Exception &Thrown, const void *Object) {
  const std::string_view Name = Thrown.Type->Name;
  const StandardClass Class = standardClassOf(*Thrown.Type);
  if (!Thrown.Destroy || Class == StandardClass::Empty ||
      Name == "St18bad_variant_access")
    return true;
  // The copy is never destroyed, so its reference to the message passes to
  // Object.
  void *Copy[2];
  if (Class == StandardClass::LogicError)
    cxxabi::copyLogicError(static_cast<void *>(Copy), Object);
  else if (Class == StandardClass::RuntimeError ||
           Name.starts_with("St12tx_exceptionI") ||
           Name == "St12system_error" || Name == "NSt3__112system_errorE")
    cxxabi::copyRuntimeError(static_cast<void *>(Copy), Object);
  else
    return false;
  return true;
}

// After the cancel, one of these two runs in place of the block's body, so that
// the exception leaves from there.

static void rethrowCaught(void *) { cxxabi::rethrow(); }

static void raiseAgain(void *Unwind) {
  ++cxxabi::getGlobals()->Uncaught;
  if (inTransaction())
    __tmdb_exception_in_flight(Unwind);
  cxxabi::unwind(static_cast<_Unwind_Exception *>(Unwind));
  terminateWith(Unwind);
}

/// Undoes the block, but carries the exception across the rollback.
[[noreturn]] static void cancelAndThrow(const Block &Source,
                                        Exception &Thrown) {
  Thread &T = currentThread();
  const Scope &Target = innermostScope(T);
  const Place Where(&Source);
  checkRevocable(T, Target, "the exception that leaves the block", Where.Text);
  if (!Thrown.isNative() || !cxxabi::getGlobals)
    fatal("a foreign exception cannot cancel the block at %s", Where.Text);

  Action *Origin = findOrigin(Thrown, Target);
  if (!Origin) {
    // The exception is older than the block, so the block has rethrown what a
    // handler around it had caught.
    const Scope Cancelled = cancelScope(T, Target, nullptr);
    __tmdb_call_body_again(nullptr, rethrowCaught, &Cancelled.Resume);
  }

  // What rethrow_exception throws has the object of another exception.
  const bool Shares = sharesBuiltObject(*Origin);
  Exception &Owner = Shares ? Thrown.primary() : Thrown;
  Action *OwnersOrigin = findOrigin(Owner, Target);
  const size_t Size = OwnersOrigin ? bytesBuilt(*OwnersOrigin) : 0;
  void *Saved = alloca(Size + 1);
  __tmdb_copy(Saved, Owner.object(), Size, CopyFromShared, nullptr);
  if (Size && !retainMessage(Owner, Saved))
    fatal("an exception of type %s cannot cancel the block at %s; throw one "
          "with a trivial destructor, a std::tx_exception, or a standard "
          "exception itself rather than a class derived from one",
          readableName(*Owner.Type), Where.Text);
  Origin->OnUndo = nullptr;
  if (OwnersOrigin)
    OwnersOrigin->OnUndo = nullptr;
  const Scope Cancelled = cancelScope(T, Target, nullptr);
  memcpy(Owner.object(), Saved, Size);
  // The rollback has dropped every reference that the block took.
  if (Shares)
    Owner.references() = OwnersOrigin ? 1 : Owner.references() + 1;
  __tmdb_call_body_again(&Thrown.Unwind, raiseAgain, &Cancelled.Resume);
}

void __tmdb_commit_unwinding(const Block *Block, void *Unwind) {
  __tmdb_exception_in_flight(Unwind);
  Exception &Thrown = Exception::fromUnwind(Unwind);
  if ((Block->Flags & BlockCancelOnThrow) && !Thrown.isForced())
    cancelAndThrow(*Block, Thrown);
  __tmdb_commit();
  if (!(Block->Flags & BlockNoexcept))
    return;
  if (cxxabi::beginCatch && cxxabi::terminate)
    terminateWith(Unwind);
  fatal("an exception left the noexcept block at %s", Place(Block).Text);
}
