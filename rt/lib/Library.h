// What the transactional versions of library functions are built from. They
// run only inside a transaction. The barriers of EntryPoints.h serve them too.
#ifndef TMDB_RT_LIB_LIBRARY_H
#define TMDB_RT_LIB_LIBRARY_H

#include "core/algorithms/Algorithm.h"
#include "core/logs/Logs.h"
#include "core/logs/Resources.h"
#include "support/Sanitizers.h"

/// Starts the definition of a function that compiled code calls.
#define TMDB_EXPORT extern "C" [[gnu::visibility("default")]]

namespace tmdb {

/// The inline read barrier of FastPath.h. The bytes lie within one word.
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

/// Makes a rollback restore bytes that no other thread can reach. The caller
/// then writes them directly.
inline void savePrivate(void *Bytes, size_t Size) {
  Thread &T = currentThread();
  forEachPiece(addressOf(Bytes), Size, [&](size_t Offset, size_t Piece) {
    logOldValue(T, addressOf(Bytes) + Offset, Piece);
  });
}

/// If the transaction or the current nested block is rolled back, Handler runs
/// with memory as it is now. It must not start a transaction.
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
/// the program can see. Its OnSettle and OnFinal run as soon as no rollback can
/// reach this point: now, when the transaction becomes irrevocable, or after
/// the commit.
void whenFinal(const Action &Work);

/// For an undo action: Handler runs once transactions may start again, which
/// after a nested cancel is when the blocks around it are final or undone.
void afterRollback(Action::Handler Handler, void *Object, Word First = 0,
                   Word Second = 0);

/// Keeps other transactions from the word at Address until this one ends, as a
/// write would, and makes the snapshot cover it. May abort.
void lockNow(const void *Address);

void noteNewMemoryForBuffer(void *Object, size_t Size);

/// For what a TMDB_ALLOCATOR returns, since compiled code uses that with no
/// barriers. May abort, so it follows the action that frees the object.
inline void noteNewMemory(void *Object, size_t Size) {
  if (Chosen.BuffersWrites) [[unlikely]]
    noteNewMemoryForBuffer(Object, Size);
}

/// Returns once the transaction runs alone. It can still be rolled back.
void becomeSerial();

/// Outside a transaction: calls, in one, whichever version of a function suits.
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
