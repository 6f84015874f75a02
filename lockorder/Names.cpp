// Spells locks' names, and stores them for as long as the locks last.
#include "lockorder/Names.h"

#include "support/Arena.h"

#include <bit>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

namespace tmdb::lockorder {
namespace {
struct Placed {
  uintptr_t Begin;
  /// The highest address of a lock in this or any earlier variable.
  uintptr_t Reach;
  const LockVariable *Variable;
};
} // namespace

static LockModule *Modules;
static constinit Vector<Placed> ByAddress;
static bool IsSorted;

static constinit Arena Storage;
/// Free lists of the buffers for names, indexed by the logarithm of their size.
static constinit Vector<char *> FreeNames[64];

void addVariables(LockModule &Module) {
  Module.Next = Modules;
  Modules = &Module;
  IsSorted &= !Module.VariableCount;
}

void removeVariables(LockModule &Module) {
  for (LockModule **Link = &Modules; *Link; Link = &(*Link)->Next)
    if (*Link == &Module) {
      *Link = Module.Next;
      break;
    }
  IsSorted &= !Module.VariableCount;
}

static std::span<const ArrayDimension> dimensions(const LockVariable &Of) {
  return {Of.Dimensions, Of.DimensionCount};
}

/// The distance from the variable's first lock to the start of its last.
static size_t extentOf(const LockVariable &Variable) {
  size_t Extent = 0;
  for (const ArrayDimension &Each : dimensions(Variable))
    Extent += Each.Count ? (Each.Count - 1) * Each.Stride : 0;
  return Extent;
}

static void sortVariables() {
  ByAddress.clear();
  for (const LockModule *Module = Modules; Module; Module = Module->Next)
    for (const LockVariable &Each :
         std::span(Module->Variables, Module->VariableCount))
      ByAddress.push({std::bit_cast<uintptr_t>(Each.Address), 0, &Each});
  std::ranges::sort(ByAddress, {}, &Placed::Begin);
  uintptr_t Reach = 0;
  for (Placed &Each : ByAddress)
    Each.Reach = Reach = std::max(Reach, Each.Begin + extentOf(*Each.Variable));
  IsSorted = true;
}

/// Whether one of the variable's locks lies at Offset, and if so at which
/// indexes.
static bool findIndexes(const LockVariable &Variable, uintptr_t Offset,
                        Vector<int64_t> &Indexes) {
  Indexes.clear();
  for (const ArrayDimension &Each : dimensions(Variable)) {
    if (!Each.Stride || Offset / Each.Stride >= Each.Count)
      return false;
    Indexes.push(Offset / Each.Stride);
    Offset %= Each.Stride;
  }
  return !Offset;
}

void nameAfterVariable(Lock &L) {
  static constinit Vector<int64_t> Indexes;
  if (!IsSorted)
    sortVariables();
  for (const Placed *Each =
           std::ranges::upper_bound(ByAddress, L.Address, {}, &Placed::Begin);
       Each != ByAddress.begin() && Each[-1].Reach >= L.Address; --Each)
    if (findIndexes(*Each[-1].Variable, L.Address - Each[-1].Begin, Indexes))
      return setName(L, Each[-1].Variable->Name, Indexes);
}

static unsigned sizeClassOf(size_t Length) {
  constexpr size_t Shortest = 15;
  return std::bit_width(std::max(Length, Shortest));
}

void clearName(Lock &L) {
  if (const char *Name = L.Name) {
    store(L.Name, nullptr);
    FreeNames[sizeClassOf(strlen(Name))].push(const_cast<char *>(Name));
  }
}

void setName(Lock &L, std::string_view Pattern,
             std::span<const int64_t> Indexes) {
  static constinit Vector<char> Text;
  Text.clear();
  for (const char Letter : Pattern) {
    char Piece[24] = {Letter};
    if (Letter == IndexPlaceholder && !Indexes.empty()) {
      snprintf(Piece, sizeof(Piece), "%" PRId64, Indexes.front());
      Indexes = Indexes.subspan(1);
    }
    for (const char Each : std::string_view(Piece))
      Text.push(Each);
  }
  clearName(L);
  if (Text.empty())
    return;
  const unsigned Class = sizeClassOf(Text.size());
  char *Name = FreeNames[Class].empty()
                   ? static_cast<char *>(Storage.allocate(size_t{1} << Class))
                   : FreeNames[Class].pop();
  *std::ranges::copy(Text, Name).out = '\0';
  store(L.Name, Name);
}

} // namespace tmdb::lockorder
