// libc++'s filesystem::path, which is only a string. The library works on a
// private copy, and pointers into that are turned into pointers into the path.
#include "lib/cxx/Strings.h"

using namespace tmdb;

namespace {

using FilePath = LibcxxString;

struct PrivatePath : PrivateText {
  explicit PrivatePath(const FilePath *Shared)
      : PrivateText(readText(*Shared)), Copy(libcxxString()) {}
  const FilePath *get() const { return &Copy; }

  FilePath Copy;
};

struct Iterator {
  FilePath Element;
  const FilePath *Whole;
  /// Where the element is in the whole.
  LibcxxView Entry;
  unsigned char State;
};

} // namespace

TMDB_EXPORT LibcxxView __tmdb_lib_libcxx_path_part(
    LibcxxView (*Real)(const FilePath *), const FilePath *Object) {
  PrivatePath Private(Object);
  const LibcxxView Part = Real(Private.get());
  return {Private.toShared(Part.Characters), Part.Size};
}

TMDB_EXPORT size_t __tmdb_lib_libcxx_path_hash(size_t (*Real)(const FilePath *),
                                               const FilePath *Object) {
  return Real(PrivatePath(Object).get());
}

TMDB_EXPORT int
__tmdb_lib_libcxx_path_compare(int (*Real)(const FilePath *, LibcxxView),
                               const FilePath *Object, LibcxxView Other) {
  return Real(PrivatePath(Object).get(),
              {PrivateText(Other).data(), Other.Size});
}

TMDB_EXPORT void
__tmdb_lib_libcxx_path_derive(SretFunction<FilePath, const FilePath *> Real,
                              FilePath *Result, const FilePath *Object) {
  buildString(Real, Result, PrivatePath(Object).get());
}

TMDB_EXPORT void __tmdb_lib_libcxx_path_combine(
    SretFunction<FilePath, const FilePath *, const FilePath *> Real,
    FilePath *Result, const FilePath *Object, const FilePath *Other) {
  buildString(Real, Result, PrivatePath(Object).get(),
              PrivatePath(Other).get());
}

TMDB_EXPORT FilePath *
__tmdb_lib_libcxx_path_change(FilePath *(*Real)(FilePath *, const FilePath *),
                              void (*Copy)(FilePath *, const FilePath *),
                              FilePath *Object, const FilePath *Other) {
  const PrivatePath Before(Object), Argument(Other);
  FilePath Built = {};
  Copy(&Built, Before.get());
  Real(&Built, Argument.get());
  adopt(Built);
  destroy(*Object);
  moveTo(*Object, Built);
  return Object;
}

/// Stores the iterator Built in Shared, and redirects its pointers from Private
/// to Whole. The caller has adopted its element.
static void moveIterator(Iterator &Shared, Iterator Built,
                         const FilePath *Whole, PrivatePath &Private) {
  Built.Whole = Whole;
  Built.Entry.Characters = Private.toShared(Built.Entry.Characters);
  writeShared(Shared, Built);
}

TMDB_EXPORT void
__tmdb_lib_libcxx_path_iterator(SretFunction<Iterator, const FilePath *> Real,
                                Iterator *Result, const FilePath *Object) {
  PrivatePath Private(Object);
  Iterator Built = {};
  Real(&Built, Private.get());
  adopt(Built.Element);
  moveIterator(*Result, Built, Object, Private);
}

TMDB_EXPORT Iterator *__tmdb_lib_libcxx_path_step(Iterator *(*Real)(Iterator *),
                                                  Iterator *Object) {
  const Iterator Before = readShared(*Object);
  PrivatePath Private(Before.Whole);
  Iterator Built = {
      {},
      Private.get(),
      {Private.toPrivate(Before.Entry.Characters), Before.Entry.Size},
      Before.State};
  Real(&Built);
  adopt(Built.Element);
  destroy(Object->Element);
  moveIterator(*Object, Built, Before.Whole, Private);
  return Object;
}
