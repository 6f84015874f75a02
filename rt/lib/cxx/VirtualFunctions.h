// Virtual calls that the stand-ins make, and clones for virtual functions that
// have no symbol and so can be found only in their tables.
#ifndef TMDB_RT_LIB_CXX_VIRTUALFUNCTIONS_H
#define TMDB_RT_LIB_CXX_VIRTUALFUNCTIONS_H

#include "core/modules/CloneTable.h"
#include "lib/Clones.h"

/// Declares a symbol that only one C++ library has, or a program may not link.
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

/// Calls the clone. Unless Result is void, it must be returned in registers.
template <typename Result, typename... Types>
Result callVirtual(const Polymorphic *Object, size_t Slot, Types... Arguments) {
  return cloneOf(virtualFunction<Result(const Polymorphic *, Types...)>(
      Object, Slot))(Object, Arguments...);
}

/// Gives clones to the functions of one table, if the program has that.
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
