// exception_ptr and nested_exception. The library's own function takes each new
// reference, on a private exception_ptr. Tracking.h then makes a rollback drop
// it.
#include "lib/Returned.h"
#include "lib/exceptions/Tracking.h"

using namespace tmdb;
using cxxabi::Exception;

namespace {
struct Pointer {
  void *Object = nullptr;
};
struct Nested {
  void *VirtualTable = nullptr;
  Pointer Inner;
};
using CopyConstructor = void (*)(Pointer *, const Pointer *);
} // namespace

static Pointer adopt(Pointer Built) {
  if (Built.Object)
    adoptReference(Exception::fromObject(Built.Object));
  return Built;
}

static void drop(Pointer Old) {
  if (Old.Object)
    dropReference(Exception::fromObject(Old.Object));
}

/// This needs no barriers, since the header that it writes was allocated with
/// the object. The compiler makes sure that Destroy has a clone.
TMDB_EXPORT void *__tmdb_lib_exception_init(void *(*Real)(void *, void *,
                                                          cxxabi::Destructor),
                                            void *Object, void *Type,
                                            cxxabi::Destructor Destroy) {
  return Real(Object, Type, Destroy);
}

TMDB_EXPORT void __tmdb_lib_exception_current(SretFunction<Pointer> Real,
                                              Pointer *Result) {
  Pointer Built;
  Real(&Built);
  writeShared(*Result, adopt(Built));
}

TMDB_EXPORT void
__tmdb_lib_exception_from_object(SretFunction<Pointer, void *> Real,
                                 Pointer *Result, void *Object) {
  Pointer Built;
  Real(&Built, Object);
  writeShared(*Result, adopt(Built));
}

TMDB_EXPORT void __tmdb_lib_exception_construct(void (*Real)(Pointer *, void *),
                                                Pointer *Result, void *Object) {
  Pointer Built;
  Real(&Built, Object);
  writeShared(*Result, adopt(Built));
}

TMDB_EXPORT void __tmdb_lib_exception_add_reference(void (*Real)(Pointer *),
                                                    Pointer *Shared) {
  Pointer Private = readShared(*Shared);
  Real(&Private);
  adopt(Private);
}

TMDB_EXPORT void __tmdb_lib_exception_copy(CopyConstructor Copy,
                                           Pointer *Result,
                                           const Pointer *From) {
  const Pointer Source = readShared(*From);
  Pointer Built;
  Copy(&Built, &Source);
  writeShared(*Result, adopt(Built));
}

TMDB_EXPORT Pointer *__tmdb_lib_exception_assign(CopyConstructor Copy,
                                                 Pointer *Shared,
                                                 const Pointer *From) {
  const Pointer Old = readShared(*Shared);
  __tmdb_lib_exception_copy(Copy, Shared, From);
  drop(Old);
  return Shared;
}

TMDB_EXPORT void __tmdb_lib_exception_release(void *, Pointer *Shared) {
  drop(readShared(*Shared));
}

TMDB_EXPORT void __tmdb_lib_exception_rethrow(void (*Real)(Pointer *),
                                              Pointer *Shared) {
  Pointer Private = readShared(*Shared);
  Real(&Private);
}

TMDB_EXPORT void __tmdb_lib_nested_construct(void (*Real)(Nested *),
                                             Nested *Result) {
  Nested Built;
  Real(&Built);
  adopt(Built.Inner);
  writeShared(*Result, Built);
}

TMDB_EXPORT void __tmdb_lib_nested_destroy(void *, Nested *Shared) {
  drop(readShared(Shared->Inner));
}

TMDB_EXPORT void __tmdb_lib_nested_rethrow(void (*Real)(const Nested *),
                                           const Nested *Shared) {
  const Nested Private = readShared(*Shared);
  Real(&Private);
}
