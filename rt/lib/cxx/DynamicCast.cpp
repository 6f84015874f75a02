// dynamic_cast, written from the Itanium ABI's description of type_info. The
// library's version would read the object's virtual table pointers without
// barriers.
#include "lib/Library.h"
#include "lib/exceptions/CxxAbi.h"

#include <span>
#include <string.h>

using namespace tmdb;

namespace {

struct TypeInfo {
  const TypeInfo *const *VirtualTable;
  const char *Name;
};

struct BaseInfo {
  static constexpr long Virtual = 1, Public = 2, OffsetShift = 8;

  const TypeInfo *Type;
  long OffsetAndFlags;
};

struct SingleBaseInfo : TypeInfo {
  const TypeInfo *Base;
};

/// An array of Count BaseInfo records follows it in memory.
struct ManyBasesInfo : TypeInfo {
  unsigned Flags;
  unsigned Count;
};

/// Several libraries may each hold a type_info for one type. libc++abi counts
/// on the loader to merge their names. libstdc++ compares the text, unless a
/// star marks a type that is local to its file.
bool isSame(const TypeInfo &First, const TypeInfo &Second) {
  return First.Name == Second.Name ||
         (!cxxabi::isLibcxxAbi() && First.Name[0] != '*' &&
          strcmp(First.Name, Second.Name) == 0);
}

template <typename Type>
const Type &tableEntry(const char *Object, ptrdiff_t Offset) {
  const char *Table = readShared(*reinterpret_cast<char *const *>(Object));
  return *reinterpret_cast<const Type *>(Table + Offset);
}

struct Subobject {
  const TypeInfo *Type;
  const char *Address;

  /// Calls Visit for this and for each path to a base, with whether the path is
  /// public.
  template <typename Visitor>
  void walk(const Visitor &Visit, bool IsPublic = true) const {
    Visit(*this, IsPublic);
    const char *Kind = Type->VirtualTable[-1]->Name;
    if (strcmp(Kind, "N10__cxxabiv120__si_class_type_infoE") == 0)
      return Subobject{static_cast<const SingleBaseInfo *>(Type)->Base, Address}
          .walk(Visit, IsPublic);
    if (strcmp(Kind, "N10__cxxabiv121__vmi_class_type_infoE") != 0)
      return;
    const auto *Many = static_cast<const ManyBasesInfo *>(Type);
    for (const BaseInfo &Base :
         std::span(reinterpret_cast<const BaseInfo *>(Many + 1), Many->Count)) {
      ptrdiff_t Offset = Base.OffsetAndFlags >> BaseInfo::OffsetShift;
      if (Base.OffsetAndFlags & BaseInfo::Virtual)
        Offset = tableEntry<ptrdiff_t>(Address, Offset);
      Subobject{Base.Type, Address + Offset}.walk(
          Visit, IsPublic && (Base.OffsetAndFlags & BaseInfo::Public));
    }
  }
};

/// Gathers subobjects of one type. Several paths may lead to a virtual base.
class Matches {
public:
  void add(const char *Address, bool ByPublicPath) {
    IsAmbiguous |= Found && Found != Address;
    IsPublic |= ByPublicPath;
    Found = Address;
  }
  bool isEmpty() const { return !Found; }
  const char *onlyPublic() const {
    return IsPublic && !IsAmbiguous ? Found : nullptr;
  }

private:
  const char *Found = nullptr;
  bool IsPublic = false;
  bool IsAmbiguous = false;
};

Matches findIn(Subobject Whole, Subobject Wanted) {
  Matches Result;
  Whole.walk([&](Subobject Part, bool IsPublic) {
    if (Part.Address == Wanted.Address && isSame(*Part.Type, *Wanted.Type))
      Result.add(Part.Address, IsPublic);
  });
  return Result;
}

} // namespace

TMDB_EXPORT const void *__tmdb_lib___dynamic_cast(const char *Object,
                                                  const TypeInfo *From,
                                                  const TypeInfo *To,
                                                  ptrdiff_t /*Hint*/) {
  constexpr ptrdiff_t TypeEntry = -8, OffsetToTopEntry = -16;
  const Subobject Source = {From, Object};
  const Subobject Whole = {tableEntry<const TypeInfo *>(Object, TypeEntry),
                           Object +
                               tableEntry<ptrdiff_t>(Object, OffsetToTopEntry)};

  // First try a cast down, to a subobject of type To that contains the source.
  // If there is none, cast across, to the whole object's only public base of
  // that type.
  Matches Down, Across;
  Whole.walk([&](Subobject Part, bool IsPublic) {
    if (!isSame(*Part.Type, *To))
      return;
    Across.add(Part.Address, IsPublic);
    if (const Matches Inside = findIn(Part, Source); !Inside.isEmpty())
      Down.add(Part.Address, Inside.onlyPublic() != nullptr);
  });
  if (const char *Derived = Down.onlyPublic())
    return Derived;
  return findIn(Whole, Source).onlyPublic() ? Across.onlyPublic() : nullptr;
}
