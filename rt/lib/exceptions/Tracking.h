// The exceptions that a rollback would have to discard.
#ifndef TMDB_RT_LIB_EXCEPTIONS_TRACKING_H
#define TMDB_RT_LIB_EXCEPTIONS_TRACKING_H

#include "lib/Library.h"
#include "lib/exceptions/CxxAbi.h"

namespace tmdb {

/// The undo action of an exception that began in Within, or null.
Action *findOrigin(const cxxabi::Exception &Thrown, const Scope &Within);

/// The object's size if instrumented code made it, so that a rollback unmakes
/// it, and otherwise 0.
size_t bytesBuilt(const Action &Origin);

/// Whether Origin is that of a dependent exception whose object the transaction
/// made.
bool sharesBuiltObject(const Action &Origin);

/// Makes a rollback drop the reference that the library has just taken.
void adoptReference(cxxabi::Exception &Primary);

/// The last reference to an object that the transaction made destroys it in the
/// transaction. One to any other is dropped once nothing can undo that.
void dropReference(cxxabi::Exception &Primary);

/// Classes that hold the address of their virtual table and, unless they are
/// empty, that of a message.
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
