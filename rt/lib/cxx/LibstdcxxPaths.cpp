// libstdc++'s filesystem::path, which is a string and a list of components. The
// library works on a private copy of the string. The list needs no copy,
// because no transaction changes one in place: it makes a new list, and deletes
// the old one once that is safe.
#include "lib/cxx/Strings.h"

using namespace tmdb;

namespace {

/// The low bits tell what kind of path it is, and the rest may point to a list.
struct Components {
  static constexpr Word KindBits = 3;
  /// What an empty path has.
  static constexpr Word OneFileName = 3;

  Word Bits = OneFileName;

  bool hasList() const { return Bits > KindBits; }
  void *pointer() const { return std::bit_cast<void *>(Bits); }
};

struct FilePath {
  LibstdcxxString Text;
  Components Parts;
};

/// The call operator of the list's deleter. Its first argument is `this`, an
/// empty object.
using Deleter = void (*)(const void *, void *Components);
using Assignment = FilePath *(*)(FilePath *, const FilePath *);

class PrivatePath {
public:
  explicit PrivatePath(const FilePath *Shared)
      : Text(readText(Shared->Text)),
        Copy{Text.libstdcxxString(), readShared(Shared->Parts)} {}
  const FilePath *get() const { return &Copy; }

private:
  PrivateText Text;
  FilePath Copy;
};

struct Extension {
  const LibstdcxxString *Within;
  size_t Position;
};

} // namespace

/// A list of components. The detail is its deleter.
static constexpr Resource List = {[](void *Parts, Word Delete) {
                                    reinterpret_cast<Deleter>(Delete)(&Parts,
                                                                      Parts);
                                  },
                                  [](void *, Word) -> size_t { return 0; }};

static void adoptList(Components Built, Deleter Delete) {
  constexpr size_t UsualBytes = 256;
  if (Built.hasList())
    releaseOnUndo(List, Built.pointer(), reinterpret_cast<Word>(Delete),
                  UsualBytes);
}

static void deleteList(Components Old, Deleter Delete) {
  if (Old.hasList())
    releaseWhenSafe(List, Old.pointer(), reinterpret_cast<Word>(Delete));
}

static void adoptPath(const FilePath &Built, Deleter Delete) {
  adopt(Built.Text);
  adoptList(Built.Parts, Delete);
}

static void movePath(FilePath &Shared, const FilePath &Built) {
  moveTo(Shared.Text, Built.Text);
  writeShared(Shared.Parts, Built.Parts);
}

TMDB_EXPORT void __tmdb_lib_components_delete(Deleter Delete, void *,
                                              Components Old) {
  deleteList(Old, Delete);
}

TMDB_EXPORT void __tmdb_lib_components_copy(void (*Copy)(Components *,
                                                         const Components *),
                                            Deleter Delete, Components *Object,
                                            const Components *From) {
  const Components Source = readShared(*From);
  Components Built;
  Copy(&Built, &Source);
  adoptList(Built, Delete);
  writeShared(*Object, Built);
}

TMDB_EXPORT void __tmdb_lib_path_split(void (*Split)(FilePath *),
                                       Deleter Delete, FilePath *Object) {
  PrivateText Text(readText(Object->Text));
  FilePath Built = {Text.libstdcxxString(), {}};
  Split(&Built);
  adoptList(Built.Parts, Delete);
  deleteList(readShared(Object->Parts), Delete);
  writeShared(Object->Parts, Built.Parts);
}

TMDB_EXPORT bool __tmdb_lib_path_test(bool (*Real)(const FilePath *),
                                      const FilePath *Object) {
  return Real(PrivatePath(Object).get());
}

TMDB_EXPORT size_t __tmdb_lib_path_hash(size_t (*Real)(const FilePath *),
                                        const FilePath *Object) {
  return Real(PrivatePath(Object).get());
}

TMDB_EXPORT int
__tmdb_lib_path_compare(int (*Real)(const FilePath *, const FilePath *),
                        const FilePath *One, const FilePath *Other) {
  return Real(PrivatePath(One).get(), PrivatePath(Other).get());
}

TMDB_EXPORT int
__tmdb_lib_path_compare_text(int (*Real)(const FilePath *, LibstdcxxView),
                             const FilePath *Object, LibstdcxxView Other) {
  return Real(PrivatePath(Object).get(),
              {Other.Size, PrivateText(Other).data()});
}

TMDB_EXPORT Extension __tmdb_lib_path_find_extension(
    Extension (*Real)(const FilePath *), const FilePath *Object) {
  const PrivatePath Private(Object);
  Extension Found = Real(Private.get());
  if (Found.Within == &Private.get()->Text)
    Found.Within = &Object->Text;
  return Found;
}

template <typename... Types>
static void build(SretFunction<FilePath, Types...> Real, Deleter Delete,
                  FilePath *Result, Types... Arguments) {
  FilePath Built = {};
  Real(&Built, Arguments...);
  adoptPath(Built, Delete);
  movePath(*Result, Built);
}

TMDB_EXPORT void
__tmdb_lib_path_derive(SretFunction<FilePath, const FilePath *> Real,
                       Deleter Delete, FilePath *Result,
                       const FilePath *Object) {
  build(Real, Delete, Result, PrivatePath(Object).get());
}

TMDB_EXPORT void __tmdb_lib_path_combine(
    SretFunction<FilePath, const FilePath *, const FilePath *> Real,
    Deleter Delete, FilePath *Result, const FilePath *Object,
    const FilePath *Other) {
  build(Real, Delete, Result, PrivatePath(Object).get(),
        PrivatePath(Other).get());
}

/// Has the library change a deep copy, which then replaces Object.
template <typename Function, typename... Types>
static FilePath *change(Function Real, Deleter Delete, Assignment Assign,
                        FilePath *Object, Types... Arguments) {
  const PrivatePath Before(Object);
  FilePath Built = {};
  Built.Text.Characters = reinterpret_cast<char *>(Built.Text.Storage);
  Assign(&Built, Before.get());
  Real(&Built, Arguments...);
  adoptPath(Built, Delete);
  destroy(Object->Text);
  deleteList(Before.get()->Parts, Delete);
  movePath(*Object, Built);
  return Object;
}

TMDB_EXPORT FilePath *__tmdb_lib_path_change(FilePath *(*Real)(FilePath *),
                                             Deleter Delete, Assignment Assign,
                                             FilePath *Object) {
  return change(Real, Delete, Assign, Object);
}

TMDB_EXPORT FilePath *__tmdb_lib_path_change_by_path(Assignment Real,
                                                     Deleter Delete,
                                                     Assignment Assign,
                                                     FilePath *Object,
                                                     const FilePath *Other) {
  // Assigning a path to itself leaves references into it valid.
  if (Real == Assign && Object == Other)
    return Object;
  return change(Real, Delete, Assign, Object, PrivatePath(Other).get());
}

TMDB_EXPORT void
__tmdb_lib_path_change_by_text(void (*Real)(FilePath *, LibstdcxxView),
                               Deleter Delete, Assignment Assign,
                               FilePath *Object, LibstdcxxView Other) {
  change(Real, Delete, Assign, Object,
         LibstdcxxView{Other.Size, PrivateText(Other).data()});
}
