// libc++ defines the sorting of arrays of numbers out of line. This lets it
// sort a private copy.
#include "lib/c/Scratch.h"

using namespace tmdb;

TMDB_EXPORT void __tmdb_lib_sort_numbers(void (*Real)(char *, char *, void *),
                                         char *Begin, const char *End,
                                         void *Less) {
  const size_t Size = End - Begin;
  PrivateCopy Copy(Begin, Size);
  Real(Copy.data(), Copy.data() + Size, Less);
  __tmdb_copy(Begin, Copy.data(), Size, CopyToShared, nullptr);
}
