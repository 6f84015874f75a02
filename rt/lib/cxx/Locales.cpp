// std::locale, and the numpunct facet that formats of numbers consult. A locale
// is a pointer to a set of facets that never changes, and whose references are
// counted atomically. So a transaction takes a reference at once, and drops one
// only when no rollback can need it.
#include "lib/cxx/Locales.h"

#include "lib/cxx/Strings.h"
#include "lib/cxx/VirtualFunctions.h"

using namespace tmdb;

/// One reference to a locale's facets. The detail is the destructor that drops
/// it.
static constexpr Resource Reference = {
    [](void *Facets, Word Destroy) {
      Locale Owner = {Facets};
      callHidden([&] { reinterpret_cast<Locale::Function>(Destroy)(&Owner); });
    },
    [](void *, Word) -> size_t { return 0; }};

static void publish(Locale &Shared, Locale Built, Locale::Function Destroy) {
  releaseOnUndo(Reference, Built.Facets, reinterpret_cast<Word>(Destroy), 0);
  writeShared(Shared, Built);
}

TMDB_EXPORT void __tmdb_lib_locale_construct(Locale::Function Construct,
                                             Locale::Function Destroy,
                                             Locale *Object) {
  Locale Built;
  Construct(&Built);
  publish(*Object, Built, Destroy);
}

TMDB_EXPORT void __tmdb_lib_locale_copy(Locale::Copier Copy,
                                        Locale::Function Destroy,
                                        Locale *Object, const Locale *From) {
  const Locale Source = readShared(*From);
  Locale Built;
  Copy(&Built, &Source);
  publish(*Object, Built, Destroy);
}

TMDB_EXPORT void __tmdb_lib_locale_destroy(Locale::Function Destroy,
                                           Locale *Object) {
  releaseWhenSafe(Reference, readShared(Object->Facets),
                  reinterpret_cast<Word>(Destroy));
}

TMDB_EXPORT Locale *__tmdb_lib_locale_assign(Locale::Copier Copy,
                                             Locale::Function Destroy,
                                             Locale *Object,
                                             const Locale *From) {
  Locale Old = readShared(*Object);
  __tmdb_lib_locale_copy(Copy, Destroy, Object, From);
  releaseWhenSafe(Reference, Old.Facets, reinterpret_cast<Word>(Destroy));
  return Object;
}

TMDB_EXPORT bool
__tmdb_lib_locale_equals(bool (*Real)(const Locale *, const Locale *),
                         const Locale *One, const Locale *Other) {
  const Locale First = readShared(*One), Second = readShared(*Other);
  return Real(&First, &Second);
}

TMDB_EXPORT void
__tmdb_lib_locale_name(SretFunction<LibstdcxxString, const Locale *> Real,
                       LibstdcxxString *Result, const Locale *Object) {
  const Locale Private = readShared(*Object);
  buildString(Real, Result, &Private);
}

TMDB_EXPORT bool __tmdb_lib_locale_has_facet(bool (*Real)(const Locale *,
                                                          void *),
                                             const Locale *Object, void *Id) {
  const Locale Private = readShared(*Object);
  return Real(&Private, Id);
}

TMDB_EXPORT void *__tmdb_lib_locale_use_facet(void *(*Real)(const Locale *,
                                                            void *),
                                              const Locale *Object, void *Id) {
  const Locale Private = readShared(*Object);
  return Real(&Private, Id);
}

template <typename String, size_t Width, size_t Slot>
static Returned<String> askForString(const Polymorphic *Facet) {
  using Query = SretFunction<String, const Polymorphic *>;
  return Returned<String>([&](String *Result) {
    buildString<Width>(
        Query{virtualFunction<typename Query::Function>(Facet, Slot)}, Result,
        Facet);
  });
}

template <typename String, typename Char, size_t FirstSlot>
static void addPunctuation(const VirtualClones &Clones) {
  enum { DecimalPoint = FirstSlot, Separator, Grouping, TrueName, FalseName };
  Clones.setPure(DecimalPoint);
  Clones.setPure(Separator);
  Clones.set(Grouping, askForString<String, 1, Grouping>);
  Clones.set(TrueName, askForString<String, sizeof(Char), TrueName>);
  Clones.set(FalseName, askForString<String, sizeof(Char), FalseName>);
}

TMDB_IF_PRESENT void *const _ZTVNSt7__cxx118numpunctIcEE[];
TMDB_IF_PRESENT void *const _ZTVNSt7__cxx118numpunctIwEE[];
TMDB_IF_PRESENT void *const _ZTVNSt3__18numpunctIcEE[];
TMDB_IF_PRESENT void *const _ZTVNSt3__18numpunctIwEE[];

void tmdb::findFacetClones(CloneSink Add) {
  addPunctuation<LibstdcxxString, char, 2>({Add, _ZTVNSt7__cxx118numpunctIcEE});
  addPunctuation<LibstdcxxString, wchar_t, 2>(
      {Add, _ZTVNSt7__cxx118numpunctIwEE});
  addPunctuation<LibcxxString, char, 3>({Add, _ZTVNSt3__18numpunctIcEE});
  addPunctuation<LibcxxString, wchar_t, 3>({Add, _ZTVNSt3__18numpunctIwEE});
}
