// The transactional versions of library functions. tmdb did not compile the C
// and C++ libraries, so their functions have no clones. Instead, the tables of
// passes/library/ make a clone call a *stand-in*, `__tmdb_lib_NAME`, which is
// defined in a subfolder here:
//
// - c/ has the C library; start at c/Text.h.
// - cxx/ has what libstdc++ and libc++ define out of line; start at
//   cxx/VirtualFunctions.h.
// - exceptions/ has throwing and catching; start at exceptions/Tracking.h.
// - sync/ has locks, call_once and atomics; start at sync/Deferral.h.
//
// A stand-in works in one of three ways. It does the job itself with barriers;
// or it calls the real function on *private* copies, which no other thread can
// reach, and writes the results back; or it logs an action, to undo an effect
// on a rollback or to put it off until the commit.
//
// This header has the helpers for all three, which run only inside a
// transaction. Any barrier may abort the attempt, and then no destructor runs.
// docs/internals/adding-a-library-function.md has an example, and
// docs/internals/libraries.md has the exact behaviour.
#ifndef TMDB_RT_LIB_LIBRARY_H
#define TMDB_RT_LIB_LIBRARY_H

#include "core/algorithms/Algorithm.h"
#include "core/logs/Logs.h"
#include "core/logs/Resources.h"
#include "support/Sanitizers.h"

/// Starts the definition of a function that compiled code calls.
#define TMDB_EXPORT extern "C" [[gnu::visibility("default")]]

namespace tmdb {

/// Reads bytes that lie within one word. This is the read barrier of
/// FastPath.h, with the same inline fast path that compiled code has.
template <ReadPurpose Purpose = ReadPurpose::Data>
inline Word readWithinWord(const void *Address, size_t Size) {
  FastPath &Fast = *__tmdb_thread;
  const Word Value = loadBytes(addressOf(Address), Size);
  if (!Fast.isReadable(loadOrec(orecFor(addressOf(Address)))) ||
      Fast.ReadNext >= Fast.ReadLimit) [[unlikely]] {
    if constexpr (Purpose != ReadPurpose::Data)
      NextRead = Purpose;
    return __tmdb_read(Address, Size, nullptr);
  }
  pushRead(Fast, makeAccess(addressOf(Address), Size));
  return Value;
}

template <typename Type>
inline constexpr bool FitsOneWord =
    sizeof(Type) <= sizeof(Word) && sizeof(Type) == alignof(Type);

template <typename Type> Type readShared(const Type &Object) {
  Type Value;
  if constexpr (FitsOneWord<Type>) {
    const Word Bits = readWithinWord(&Object, sizeof(Type));
    __builtin_memcpy(&Value, &Bits, sizeof(Type));
  } else {
    __tmdb_copy(&Value, &Object, sizeof(Type), CopyFromShared, nullptr);
  }
  return Value;
}

template <typename Type> void writeShared(Type &Object, const Type &Value) {
  if constexpr (FitsOneWord<Type>) {
    Word Bits = 0;
    __builtin_memcpy(&Bits, &Value, sizeof(Type));
    __tmdb_write(&Object, Bits, sizeof(Type), nullptr);
  } else {
    __tmdb_copy(&Object, &Value, sizeof(Type), CopyToShared, nullptr);
  }
}

/// Logs the old value of bytes that no other thread can reach, so that a
/// rollback restores them. The caller then writes them directly.
inline void savePrivate(void *Bytes, size_t Size) {
  Thread &T = currentThread();
  forEachPiece(addressOf(Bytes), Size, [&](size_t Offset, size_t Piece) {
    logOldValue(T, addressOf(Bytes) + Offset, Piece);
  });
}

/// If the transaction or the current nested block is rolled back, Handler runs
/// once memory has been restored to its present state. It gets an Action with
/// Object, and with First and Second as the details. It must not start a
/// transaction.
inline void onUndo(Action::Handler Handler, void *Object, Word First = 0,
                   Word Second = 0) {
  if (Thread &T = currentThread(); canUndo(T))
    logAction(
        T, {.OnUndo = Handler, .Object = Object, .Details = {First, Second}});
}

/// Handler runs after the commit, when no other transaction can reach what this
/// one has made private. It may start transactions.
inline void onCommit(Action::Handler Handler, void *Object, Word First = 0,
                     Word Second = 0) {
  logAction(
      currentThread(),
      {.OnCommit = Handler, .Object = Object, .Details = {First, Second}});
}

/// For work that the library's own function would do at once, and whose effect
/// the program can see. Work's OnSettle and OnFinal run as soon as no rollback
/// can reach this point. That is now if the transaction cannot be undone, and
/// otherwise when it becomes irrevocable or commits.
void whenFinal(const Action &Work);

/// Lets an undo action put off work that may start a transaction. Handler runs
/// once the rollback is over. After a nested cancel, it waits until the blocks
/// around the cancelled one are final or undone.
void afterRollback(Action::Handler Handler, void *Object, Word Detail = 0);

/// Keeps other transactions away from the word at Address until this one ends,
/// as a write would. Afterwards the word's value is consistent with the
/// attempt's earlier reads. May abort.
void lockNow(const void *Address);

void noteNewMemoryForBuffer(void *Object, size_t Size);

/// A TMDB_ALLOCATOR must call this on what it returns. Compiled code uses new
/// memory without barriers, so an algorithm that buffers writes must not buffer
/// those to this memory. It may abort, so log the action that frees the object
/// first.
inline void noteNewMemory(void *Object, size_t Size) {
  if (Chosen.BuffersWrites) [[unlikely]]
    noteNewMemoryForBuffer(Object, Size);
}

/// Returns once the transaction runs alone. It can still be rolled back.
void becomeSerial();

/// Runs a function in a new transaction; the caller must not be in one.
/// Instrumented is the version with barriers, and Plain is for running solo.
void runAtomically(void (*Instrumented)(void *), void (*Plain)(void *),
                   void *Argument);

} // namespace tmdb

/// At namespace scope: makes indirect calls of Original run Clone. Original may
/// be a weak symbol that is absent.
#define TMDB_LIBRARY_CLONE(Original, Clone)                                    \
  [[gnu::used, gnu::retain, gnu::section("tmdb_library_clones")]]              \
  static tmdb::abi::CloneEntry TMDB_NUMBERED(LibraryClone, __COUNTER__) = {    \
      reinterpret_cast<void *>(Original), reinterpret_cast<void *>(Clone)}
#define TMDB_NUMBERED(Name, Number) TMDB_PASTE(Name, Number)
#define TMDB_PASTE(First, Second) First##Second

#endif
