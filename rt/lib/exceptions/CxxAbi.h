// The Itanium C++ ABI's exceptions, as libstdc++ and libc++abi both lay them
// out.
#ifndef TMDB_RT_LIB_EXCEPTIONS_CXXABI_H
#define TMDB_RT_LIB_EXCEPTIONS_CXXABI_H

#include <stddef.h>
#include <stdint.h>
#include <unwind.h>

namespace tmdb::cxxabi {

struct TypeInfo {
  const void *VirtualTable;
  const char *Name;
};

/// A thread's exceptions.
struct Globals {
  char *Caught;
  unsigned Uncaught;
};

using Destructor = void (*)(void *);

/// The header that precedes a thrown object. A foreign exception, which is one
/// from another language, has only Unwind. One from rethrow_exception has no
/// Type or Destroy.
struct Exception {
  const TypeInfo *Type;
  Destructor Destroy;
  void *TerminationHandlers[2];
  void *NextCaught;
  /// Negated by a rethrow.
  int HandlerCount;
  int HandlerSwitchValue;
  void *SearchResults[4];
  _Unwind_Exception Unwind;

  static Exception &fromUnwind(void *Unwind) {
    return *reinterpret_cast<Exception *>(static_cast<char *>(Unwind) -
                                          offsetof(Exception, Unwind));
  }
  static Exception &fromObject(void *Object) {
    return static_cast<Exception *>(Object)[-1];
  }
  void *object() { return this + 1; }

  bool isNative() const {
    const uint64_t Class = Unwind.exception_class >> 8;
    return Class == GnuClass || Class == ClangClass;
  }
  /// Native, and not from rethrow_exception.
  bool isPrimary() const {
    return isNative() && (Unwind.exception_class & 0xff) == 0;
  }
  /// From rethrow_exception. It shares the object of a primary exception.
  bool isDependent() const { return isNative() && !isPrimary(); }
  /// A forced unwinding, as pthread_exit and thread cancellation start.
  bool isForced() const { return !isNative() && Unwind.private_1; }

  // libc++abi puts two words before a dependent exception, and both libraries
  // put two before a primary one.

  bool isClangs() const { return Unwind.exception_class >> 8 == ClangClass; }
  void **prefix() { return reinterpret_cast<void **>(this) - 2; }

  /// The count of references, for a primary exception. In libc++abi the count
  /// is a word, of which this is the low half.
  int &references() { return *reinterpret_cast<int *>(prefix() + isClangs()); }
  // These two are for a dependent exception.
  Exception &primary() { return fromObject(prefix()[isClangs() ? 1 : 2]); }
  void *allocation() { return prefix() + (isClangs() ? 0 : 2); }

  /// "GNUCC++" and "CLNGC++".
  static constexpr uint64_t GnuClass = 0x474e5543432b2b;
  static constexpr uint64_t ClangClass = 0x434c4e47432b2b;
};

// These are weak, since a C program has no C++ library. In a static link, any
// code that can catch an exception pulls them in.
#pragma GCC visibility push(default)
[[gnu::weak]] Globals *getGlobals() __asm__("__cxa_get_globals");
[[gnu::weak]] void *allocate(size_t Size) __asm__("__cxa_allocate_exception");
[[gnu::weak]] void deallocate(void *Object) __asm__("__cxa_free_exception");
[[gnu::weak]] void
deallocateDependent(void *Start) __asm__("__cxa_free_dependent_exception");
[[noreturn, gnu::weak]] void raise(void *Object, void *Type,
                                   Destructor Destroy) __asm__("__cxa_throw");
/// Returns the header, which in libstdc++ starts with the count of references.
[[gnu::weak]] int *
initialize(void *Object, void *Type,
           Destructor Destroy) __asm__("__cxa_init_primary_exception");
[[noreturn, gnu::weak]] void rethrow() __asm__("__cxa_rethrow");
[[gnu::weak]] void *beginCatch(void *Unwind) __asm__("__cxa_begin_catch");
[[gnu::weak]] void endCatch() __asm__("__cxa_end_catch");
/// Only libc++abi has this.
[[gnu::weak]] void
addReference(void *Object) __asm__("__cxa_increment_exception_refcount");
[[noreturn, gnu::weak]] void terminate() __asm__("_ZSt9terminatev");
[[gnu::weak]] void
copyLogicError(void *To, const void *From) __asm__("_ZNSt11logic_errorC1ERKS_");
[[gnu::weak]] void
copyRuntimeError(void *To,
                 const void *From) __asm__("_ZNSt13runtime_errorC1ERKS_");
[[gnu::weak]] _Unwind_Reason_Code
unwind(_Unwind_Exception *Unwind) __asm__("_Unwind_RaiseException");
#pragma GCC visibility pop

inline bool isLibcxxAbi() { return &addReference; }

} // namespace tmdb::cxxabi

#endif
