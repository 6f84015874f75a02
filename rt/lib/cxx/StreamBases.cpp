// The members of ios_base that the libraries define out of line. A stream that
// has callbacks, or memory for iword or pword, is left to the library.
#include "lib/cxx/Streams.h"
#include "lib/exceptions/Tracking.h"

using namespace tmdb;
using namespace tmdb::streams;

/// What the standard says that a new stream has.
template <typename Base> static void setDefaultFormat(Base &Stream) {
  constexpr long DefaultPrecision = 6;
  writeShared(Stream.Precision, DefaultPrecision);
  writeShared(Stream.Width, 0L);
  writeShared(Stream.Flags, uint32_t{Decimal | SkipsSpace});
}

/// Zeroes all but the virtual table pointer, which the derived class sets.
template <typename Base> static void clearMembers(Base &Stream) {
  __tmdb_fill(&Stream.VirtualTable + 1, 0, sizeof(Base) - sizeof(Polymorphic),
              nullptr);
}

TMDB_EXPORT void __tmdb_lib_libstdcxx_ios_construct(Locale::Function Construct,
                                                    Locale::Function Destroy,
                                                    Libstdcxx::Base *Stream) {
  clearMembers(*Stream);
  writeShared(Stream->WordCount,
              static_cast<int>(std::size(Stream->LocalWords)));
  writeShared<void *>(Stream->Words, Stream->LocalWords);
  __tmdb_lib_locale_construct(Construct, Destroy, &Stream->Imbued);
}

TMDB_EXPORT void __tmdb_lib_libstdcxx_ios_init(Locale::Function Construct,
                                               Locale::Function Destroy,
                                               Libstdcxx::Base *Stream) {
  setDefaultFormat(*Stream);
  __tmdb_lib_locale_destroy(Destroy, &Stream->Imbued);
  __tmdb_lib_locale_construct(Construct, Destroy, &Stream->Imbued);
}

TMDB_EXPORT void __tmdb_lib_libcxx_ios_init(Locale::Function Construct,
                                            Locale::Function Destroy,
                                            Libcxx::Base *Stream,
                                            Libcxx::Buffer *Target) {
  clearMembers(*Stream);
  setDefaultFormat(*Stream);
  writeShared(Stream->Target, Target);
  if (!Target)
    writeShared(Stream->State, uint32_t{BadBit});
  __tmdb_lib_locale_construct(Construct, Destroy, &Stream->Imbued);
}

/// Whether the stream has callbacks, or memory for iword or pword.
static bool ownsMore(const Libstdcxx::Base &Stream) {
  return readShared(Stream.Callbacks) ||
         readShared(Stream.Words) != Stream.LocalWords;
}
static bool ownsMore(const Libcxx::Base &Stream) {
  return readShared(Stream.Callbacks) || readShared(Stream.Integers[0]) ||
         readShared(Stream.Pointers[0]);
}

template <typename Base>
static void destroy(void (*Real)(Base *), Locale::Function Destroy,
                    Base *Stream) {
  // If a stream's constructor throws, libc++'s ios_base may never have been
  // initialized.
  if (!readShared(Stream->Imbued.Facets))
    return;
  if (!ownsMore(*Stream))
    return __tmdb_lib_locale_destroy(Destroy, &Stream->Imbued);
  __tmdb_become_irrevocable(reasons::StreamDestruction);
  Real(Stream);
}

/// Old is where the caller wants the result. The ABI has the function return
/// that address too.
template <typename Base>
static Locale *imbue(SretFunction<Locale, Base *, const Locale *> Real,
                     Locale::Copier Copy, Locale::Function Destroy, Locale *Old,
                     Base *Stream, const Locale *New) {
  if (readShared(Stream->Callbacks)) {
    __tmdb_become_irrevocable(reasons::StreamImbue);
    Real(Old, Stream, New);
  } else {
    __tmdb_lib_locale_copy(Copy, Destroy, Old, &Stream->Imbued);
    __tmdb_lib_locale_assign(Copy, Destroy, &Stream->Imbued, New);
  }
  return Old;
}

#define TMDB_BASE(Library, Name)                                               \
  TMDB_EXPORT void __tmdb_lib_##Name##_ios_destroy(                            \
      void (*Real)(Library::Base *), Locale::Function Destroy,                 \
      Library::Base *Stream) {                                                 \
    destroy(Real, Destroy, Stream);                                            \
  }                                                                            \
  TMDB_EXPORT Locale *__tmdb_lib_##Name##_ios_imbue(                           \
      SretFunction<Locale, Library::Base *, const Locale *> Real,              \
      Locale::Copier Copy, Locale::Function Destroy, Locale *Old,              \
      Library::Base *Stream, const Locale *New) {                              \
    return imbue(Real, Copy, Destroy, Old, Stream, New);                       \
  }
TMDB_BASE(Libstdcxx, libstdcxx)
TMDB_BASE(Libcxx, libcxx)

TMDB_EXPORT Locale *__tmdb_lib_libcxx_ios_locale(Locale::Copier Copy,
                                                 Locale::Function Destroy,
                                                 Locale *Result,
                                                 const Libcxx::Base *Stream) {
  __tmdb_lib_locale_copy(Copy, Destroy, Result, &Stream->Imbued);
  return Result;
}

TMDB_EXPORT void
__tmdb_lib_libcxx_ios_clear(void (*Real)(Libcxx::Base *, uint32_t),
                            Libcxx::Base *Stream, uint32_t State) {
  if (!readShared(Stream->Target))
    State |= BadBit;
  writeShared(Stream->State, State);
  if (!(State & readShared(Stream->Exceptions)))
    return;
  // Let the library throw its exception, from a private copy of the stream.
  Libcxx::Base Private = readShared(*Stream);
  Real(&Private, State);
}

static void setAndMaybeRethrow(Libcxx::Base &Stream, uint32_t Bit) {
  writeShared(Stream.State, readShared(Stream.State) | Bit);
  if (readShared(Stream.Exceptions) & Bit)
    __tmdb_lib___cxa_rethrow();
}

TMDB_EXPORT void
__tmdb_lib__ZNSt3__18ios_base33__set_badbit_and_consider_rethrowEv(
    Libcxx::Base *Stream) {
  setAndMaybeRethrow(*Stream, BadBit);
}

TMDB_EXPORT void
__tmdb_lib__ZNSt3__18ios_base34__set_failbit_and_consider_rethrowEv(
    Libcxx::Base *Stream) {
  setAndMaybeRethrow(*Stream, FailBit);
}
