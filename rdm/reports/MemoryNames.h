// Names for any of the target's memory, at one stop.
#ifndef TMDB_RDM_REPORTS_MEMORYNAMES_H
#define TMDB_RDM_REPORTS_MEMORYNAMES_H

#include "rdm/reports/HeapSearch.h"

#include <deque>

namespace tmdb {

/// Names are not escaped. Memory that has none is named by its address.
class MemoryNames {
public:
  /// Chains go through what Read gives or, failing that, what Tentative does.
  MemoryNames(Names &Symbols, MemoryReader Read, MemoryReader Tentative = {})
      : Symbols(Symbols) {
    Searches.emplace_back(Symbols, std::move(Read));
    if (Tentative)
      Searches.emplace_back(Symbols, std::move(Tentative));
  }

  /// The scalars in a few bytes, without the padding between them.
  std::vector<Variable> variablesIn(ByteRange Range);
  /// The object that is exactly those bytes, or a short list of what is there.
  std::string nameOf(uint64_t Address, uint64_t Size);
  /// The part of an object that FindPath picks, given its type and the offset.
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
