// Names for any of the target's memory, at one stop.
#ifndef TMDB_RDM_REPORTS_MEMORYNAMES_H
#define TMDB_RDM_REPORTS_MEMORYNAMES_H

#include "rdm/reports/HeapSearch.h"

#include <deque>

namespace tmdb {

/// Names are not escaped. Memory that has none is named by its address.
class MemoryNames {
public:
  /// The search for a chain of pointers reads memory through Read. If it finds
  /// none, it tries again through Tentative, which shows uncommitted writes
  /// too.
  MemoryNames(Names &Symbols, MemoryReader Read, MemoryReader Tentative = {})
      : Symbols(Symbols) {
    Searches.emplace_back(Symbols, std::move(Read));
    if (Tentative)
      Searches.emplace_back(Symbols, std::move(Tentative));
  }

  /// The scalars in a few bytes, without the padding between them.
  std::vector<Variable> variablesIn(ByteRange Range);
  /// Names the object that is exactly those bytes. If there is none, gives a
  /// short list of the scalars in them.
  std::string nameOf(uint64_t Address, uint64_t Size);
  /// Names a part of the object that holds Address. FindPath picks the part,
  /// given the object's type and the offset of Address in it.
  std::string nameOfPart(
      uint64_t Address,
      std::optional<std::string> (*FindPath)(const DataType &, uint64_t));

private:
  struct Object;
  std::optional<Object> objectAt(uint64_t Address);
  static std::optional<Object> objectAt(uint64_t Address, HeapSearch &Heap);

  Names &Symbols;
  std::deque<HeapSearch> Searches;
};

} // namespace tmdb

#endif
