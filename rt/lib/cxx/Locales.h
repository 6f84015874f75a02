// The stand-ins for std::locale, which those for streams use too.
#ifndef TMDB_RT_LIB_CXX_LOCALES_H
#define TMDB_RT_LIB_CXX_LOCALES_H

#include "lib/Library.h"
#include "lib/Returned.h"

namespace tmdb {

struct Locale {
  /// The library's default constructor, or its destructor.
  using Function = void (*)(Locale *);
  using Copier = void (*)(Locale *, const Locale *);

  void *Facets;
};

TMDB_EXPORT void __tmdb_lib_locale_construct(Locale::Function Construct,
                                             Locale::Function Destroy,
                                             Locale *Object);
TMDB_EXPORT void __tmdb_lib_locale_copy(Locale::Copier Copy,
                                        Locale::Function Destroy,
                                        Locale *Object, const Locale *From);
TMDB_EXPORT void __tmdb_lib_locale_destroy(Locale::Function Destroy,
                                           Locale *Object);
TMDB_EXPORT Locale *__tmdb_lib_locale_assign(Locale::Copier Copy,
                                             Locale::Function Destroy,
                                             Locale *Object,
                                             const Locale *From);

} // namespace tmdb

#endif
