// The standard exception classes. In both libraries, those of <stdexcept> point
// to a message that never changes, and whose references are counted atomically.
// So a transaction takes a reference at once, and drops one only when no
// rollback can need it.
#include "lib/cxx/StandardExceptions.h"

#include "lib/cxx/Strings.h"
#include "lib/cxx/VirtualFunctions.h"

using namespace tmdb;

namespace {

struct Error;
using Destructor = void (*)(void *);
using TextConstructor = void (*)(Error *, const char *);
using CopyConstructor = void (*)(Error *, const Error *);

struct Error {
  /// The table's first entry is the destructor.
  const Destructor *VirtualTable;
  char *Message;
};

} // namespace

/// One reference to a message. The detail is the destructor that drops it.
static constexpr Resource MessageReference = {
    [](void *Message, Word Destroy) {
      Error Owner = {nullptr, static_cast<char *>(Message)};
      callHidden([&] { reinterpret_cast<Destructor>(Destroy)(&Owner); });
    },
    [](void *, Word) -> size_t { return 0; }};

void tmdb::adoptMessage(char *Message, Destructor Destroy, size_t NewBytes) {
  releaseOnUndo(MessageReference, Message, reinterpret_cast<Word>(Destroy),
                NewBytes);
}

static void dropWhenSafe(Error *Object, Destructor Destroy) {
  releaseWhenSafe(MessageReference, readShared(Object->Message),
                  reinterpret_cast<Word>(Destroy));
}

static Error copyOf(CopyConstructor Copy, const Error *From) {
  const Error Source = readShared(*From);
  Error Built;
  Copy(&Built, &Source);
  adoptMessage(Built.Message, *Built.VirtualTable, 0);
  return Built;
}

TMDB_EXPORT void __tmdb_lib_error_from_text(TextConstructor Construct,
                                            Error *Object, const char *Text) {
  Error Built;
  PrivateString Copy(Text);
  Construct(&Built, Copy.data());
  adoptMessage(Built.Message, *Built.VirtualTable, Copy.size());
  writeShared(*Object, Built);
}

/// libstdc++'s string starts with the address of its characters.
TMDB_EXPORT void
__tmdb_lib_error_from_libstdcxx_string(TextConstructor Construct, Error *Object,
                                       const char *const *Text) {
  __tmdb_lib_error_from_text(Construct, Object, readShared(*Text));
}

TMDB_EXPORT void __tmdb_lib_error_from_libcxx_string(TextConstructor Construct,
                                                     Error *Object,
                                                     const LibcxxString *Text) {
  __tmdb_lib_error_from_text(Construct, Object, readText(*Text).Characters);
}

TMDB_EXPORT void __tmdb_lib_error_copy(CopyConstructor Copy, Error *Object,
                                       const Error *From) {
  writeShared(*Object, copyOf(Copy, From));
}

TMDB_EXPORT void *__tmdb_lib_error_assign(CopyConstructor Copy, Error *Object,
                                          const Error *From) {
  const Error Built = copyOf(Copy, From);
  dropWhenSafe(Object, *Built.VirtualTable);
  writeShared(Object->Message, Built.Message);
  return Object;
}

TMDB_EXPORT void __tmdb_lib_error_destroy(Destructor Destroy, Error *Object) {
  dropWhenSafe(Object, Destroy);
}

TMDB_EXPORT const char *
__tmdb_lib__ZNKSt11logic_error4whatEv(const Error *Object) {
  return readShared(Object->Message);
}
TMDB_EXPORT const char *
__tmdb_lib__ZNKSt13runtime_error4whatEv(const Error *Object) {
  return readShared(Object->Message);
}

/// For a class that holds only the address of its virtual table.
TMDB_EXPORT void __tmdb_lib_construct_stateless(void (*Construct)(void **),
                                                void **Object) {
  void *VirtualTable = nullptr;
  Construct(&VirtualTable);
  writeShared(*Object, VirtualTable);
}

/// For a function that only reads an object of one word, and returns a word.
TMDB_EXPORT Word __tmdb_lib_inspect_word(Word (*Real)(const Word *),
                                         const Word *Object) {
  const Word Private = readShared(*Object);
  return Real(&Private);
}

/// For a destructor that at most resets the address of the virtual table.
TMDB_EXPORT void __tmdb_lib_destroy_stateless(void *, void *) {}

/// bad_variant_access has a message field in libstdc++, but not in libc++. To
/// find out which this is, call `what` on a private object whose field points
/// to a marker.
TMDB_EXPORT const char *
__tmdb_lib_variant_what(const char *(*What)(const Error *),
                        const Error *Object) {
  char Marker = 0;
  const Error Probe = {readShared(Object->VirtualTable), &Marker};
  const char *Text = What(&Probe);
  return Text == &Marker ? readShared(Object->Message) : Text;
}

// The virtual tables of these classes are in the library, so the compiler
// cannot see which functions they name. The runtime therefore registers their
// clones.

template <Destructor Destroy> static void destroyError(Error *Object) {
  dropWhenSafe(Object, Destroy);
}
template <Destructor Destroy> static void deleteError(Error *Object) {
  dropWhenSafe(Object, Destroy);
  __tmdb_lib__ZdlPv(Object);
}
static void destroyStateless(void *) {}
template <auto What> static const char *variantWhat(const Error *Object) {
  return __tmdb_lib_variant_what(What, Object);
}

#define TMDB_DESTRUCTORS(Class, Destroy, Delete)                               \
  TMDB_IF_PRESENT void _ZN##Class##D0Ev(void *);                               \
  TMDB_IF_PRESENT void _ZN##Class##D1Ev(void *);                               \
  TMDB_LIBRARY_CLONE(_ZN##Class##D0Ev, Delete);                                \
  TMDB_LIBRARY_CLONE(_ZN##Class##D1Ev, Destroy);
#define TMDB_WHAT(Class, Clone)                                                \
  TMDB_IF_PRESENT const char *_ZNK##Class##4whatEv(const Error *);             \
  TMDB_LIBRARY_CLONE(_ZNK##Class##4whatEv, Clone);

#define TMDB_ERROR(Class)                                                      \
  TMDB_DESTRUCTORS(Class, &destroyError<_ZN##Class##D1Ev>,                     \
                   &deleteError<_ZN##Class##D1Ev>)
#define TMDB_CONSTANT_WHAT(Class) TMDB_WHAT(Class, _ZNK##Class##4whatEv)
#define TMDB_STATELESS(Class)                                                  \
  TMDB_DESTRUCTORS(Class, destroyStateless, __tmdb_lib__ZdlPv)                 \
  TMDB_CONSTANT_WHAT(Class)

TMDB_WHAT(St11logic_error, __tmdb_lib__ZNKSt11logic_error4whatEv)
TMDB_WHAT(St13runtime_error, __tmdb_lib__ZNKSt13runtime_error4whatEv)
TMDB_ERROR(St11logic_error)
TMDB_ERROR(St12domain_error)
TMDB_ERROR(St16invalid_argument)
TMDB_ERROR(St12length_error)
TMDB_ERROR(St12out_of_range)
TMDB_ERROR(St13runtime_error)
TMDB_ERROR(St11range_error)
TMDB_ERROR(St14overflow_error)
TMDB_ERROR(St15underflow_error)
TMDB_ERROR(St12system_error)
TMDB_ERROR(St3__112system_error)

TMDB_STATELESS(St9exception)
TMDB_STATELESS(St13bad_exception)
TMDB_STATELESS(St9bad_alloc)
TMDB_STATELESS(St20bad_array_new_length)
TMDB_STATELESS(St8bad_cast)
TMDB_STATELESS(St10bad_typeid)
TMDB_STATELESS(St17bad_function_call)
TMDB_STATELESS(St12bad_weak_ptr)
TMDB_STATELESS(St3__117bad_function_call)
TMDB_STATELESS(St3__112bad_weak_ptr)
TMDB_STATELESS(St19bad_optional_access)
TMDB_STATELESS(St12bad_any_cast)
TMDB_WHAT(St18bad_variant_access,
          &variantWhat<_ZNKSt18bad_variant_access4whatEv>)

// The finders of other files' clones are listed here, because the compiler
// makes a static link include this file.
[[gnu::used, gnu::retain, gnu::section("tmdb_clone_finders")]]
static CloneFinder Finders[] = {findCategoryClones, findFacetClones,
                                findResourceClones};
