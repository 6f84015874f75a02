// C++ exceptions in transactions. An attempt may be rolled back while an
// exception is in flight or being handled. The C++ library's bookkeeping must
// then be restored, and the exception discarded.
//
// So each exception that begins in a transaction gets an undo action, its
// *origin*, which says how to discard it. An exception is *built* if code with
// barriers allocated and constructed it. A rollback undoes that construction,
// and just frees the memory. Any other exception was thrown by code without
// barriers, and its destructor must run.
//
// - CxxAbi.h has the layout of exceptions in both C++ libraries.
// - Tracking.cpp stands in for the ABI's functions that throw and catch.
// - Pointers.cpp stands in for exception_ptr and nested_exception.
// - Escape.cpp handles an exception that leaves a block.
#ifndef TMDB_RT_LIB_EXCEPTIONS_TRACKING_H
#define TMDB_RT_LIB_EXCEPTIONS_TRACKING_H

#include "lib/Library.h"
#include "lib/exceptions/CxxAbi.h"

namespace tmdb {

/// The exception's origin, or null if the exception did not begin in Within.
Action *findOrigin(const cxxabi::Exception &Thrown, const Scope &Within);

/// The size of the thrown object if it is built, and otherwise 0.
size_t bytesBuilt(const Action &Origin);

/// Whether Origin belongs to an exception from rethrow_exception whose object
/// is that of a built exception.
bool sharesBuiltObject(const Action &Origin);

/// Makes a rollback drop the reference that the library has just taken.
void adoptReference(cxxabi::Exception &Primary);

/// Drops a reference. If the exception is built, dropping its last reference
/// destroys it in the transaction. A reference to any other is dropped only
/// once that cannot be undone.
void dropReference(cxxabi::Exception &Primary);

/// The standard exception classes whose layout is known. An object holds the
/// address of its virtual table and, unless it is Empty, that of its message.
enum class StandardClass { None, Empty, LogicError, RuntimeError };

StandardClass standardClassOf(const cxxabi::TypeInfo &Type);

} // namespace tmdb

TMDB_EXPORT void *__tmdb_lib___cxa_allocate_exception(size_t Size);
TMDB_EXPORT void __tmdb_lib___cxa_free_exception(void *Object);
TMDB_EXPORT void __tmdb_lib___cxa_throw(void *Object, void *Type,
                                        tmdb::cxxabi::Destructor Destroy);
TMDB_EXPORT void __tmdb_lib___cxa_rethrow();
TMDB_EXPORT void *__tmdb_lib___cxa_begin_catch(void *Unwind);
TMDB_EXPORT void __tmdb_lib___cxa_end_catch();

#endif
