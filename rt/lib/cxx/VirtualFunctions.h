// The stand-ins for the C++ libraries; see lib/Library.h for what they all
// share. Most of libstdc++ and libc++ is templates, which are cloned like the
// program's own code. This folder covers only what they define out of line. The
// runtime does not link with either library. So it declares their data layouts
// itself, and gets their functions as arguments or as weak symbols.
//
// - Tree.cpp, List.cpp, DynamicCast.cpp and MemoryResources.cpp are written
//   again with barriers.
// - Hashing, sorting, conversions, paths, locales and the standard exceptions
//   call the library on private copies. Strings.h passes strings to and fro.
// - Streams.h introduces the streams, and Claims.h the counts of shared_ptr.
// - NewDelete.cpp has allocation, and Statics.cpp the first use of statics.
//
// This header lets a stand-in make a virtual call. It also gives clones to the
// library's virtual functions that have no symbol, and so can be found only in
// their class's table.
#ifndef TMDB_RT_LIB_CXX_VIRTUALFUNCTIONS_H
#define TMDB_RT_LIB_CXX_VIRTUALFUNCTIONS_H

#include "core/modules/CloneTable.h"
#include "lib/Clones.h"

/// Declares a symbol that may be absent, because only one C++ library has it or
/// the program does not link it.
#define TMDB_IF_PRESENT extern "C" [[gnu::weak, gnu::visibility("default")]]

namespace tmdb {

/// The start of any object that has virtual functions.
struct Polymorphic {
  void *const *VirtualTable;
};

template <typename Function>
Function *virtualFunction(const Polymorphic *Object, size_t Slot) {
  return reinterpret_cast<Function *>(readShared(Object->VirtualTable)[Slot]);
}

/// Calls the clone of a virtual function; Why is as for cloneOf. Unless Result
/// is void, it must be a type that is returned in registers.
template <typename Result, typename... Types>
Result callVirtual(const Site *Why, const Polymorphic *Object, size_t Slot,
                   Types... Arguments) {
  return cloneOf(
      virtualFunction<Result(const Polymorphic *, Types...)>(Object, Slot),
      Why)(Object, Arguments...);
}

/// Registers clones for the functions of one virtual table. It does nothing if
/// the program does not have that class.
class VirtualClones {
public:
  /// For a `_ZTV` symbol, which has two words before the functions.
  VirtualClones(CloneSink Add, void *const *Symbol)
      : Add(Add), Table(Symbol ? Symbol + 2 : nullptr) {}
  /// For the class of the object that Find returns.
  VirtualClones(CloneSink Add, const Polymorphic *(*Find)())
      : Add(Add), Table(Find ? Find()->VirtualTable : nullptr) {}

  template <typename Function> void set(size_t Slot, Function *Clone) const {
    if (Table)
      Add({Table[Slot], reinterpret_cast<void *>(Clone)});
  }
  /// Makes the function its own clone.
  void setPure(size_t Slot) const {
    if (Table)
      Add({Table[Slot], Table[Slot]});
  }

private:
  CloneSink Add;
  void *const *Table;
};

void findCategoryClones(CloneSink Add);
void findFacetClones(CloneSink Add);
void findResourceClones(CloneSink Add);

} // namespace tmdb

#endif
