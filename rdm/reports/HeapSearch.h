// Finds a shortest chain of pointers from a global to an address.
#ifndef TMDB_RDM_REPORTS_HEAPSEARCH_H
#define TMDB_RDM_REPORTS_HEAPSEARCH_H

#include "rdm/reports/Names.h"

#include "llvm/ADT/DenseSet.h"

#include <map>

namespace tmdb {

/// Breadth first, and only as far as each question needs. Good for one stop.
class HeapSearch {
public:
  /// What a pointer leads to: objects of one type, and maybe more bytes.
  struct Region {
    ByteRange Bytes;
    const DataType *Type;
    /// How many objects may lie there.
    uint64_t Count;
    /// The allocation is too large for a single one.
    bool IsArray;
    /// The block that holds the pointer, or none for a global.
    std::optional<size_t> Parent;
    /// From the parent to the pointer, as in `->next`; or the global's name.
    std::string Step;
    /// It is a container's node, so the step leads to the object itself.
    bool IsNode = false;
    /// Of its first object, if it is a segment of a deque.
    uint64_t FirstIndex = 0;

    /// From the pointer to a Path in one of the objects.
    std::string stepTo(uint64_t Index, llvm::StringRef Path) const;
  };

  HeapSearch(Names &Symbols, MemoryReader Read)
      : Symbols(Symbols), Read(std::move(Read)) {}

  /// The result lasts until the next call.
  const Region *find(uint64_t Address);
  /// The pointer to it, as in `list.head->next`. A long chain is abbreviated.
  std::string chainTo(const Region &Last) const;

private:
  /// A deque's elements lie in arrays of one length, which a table lists.
  struct Segments {
    uint64_t Table, Length;
    /// How many places come before the first element, and how many are used.
    uint64_t Skipped, Count;
  };

  std::optional<uint64_t> readWord(uint64_t Address);
  uint64_t allocationSize(uint64_t Address);
  bool follow(const Variable &Pointer, std::optional<size_t> Parent,
              std::string Step);
  bool isUnseen(uint64_t Address, const DataType &Type);
  void addElements(const Variable &Container, std::optional<size_t> Parent,
                   std::string Step);
  Segments segmentsOf(const Variable &Deque);
  void addSegments(const Variable &Deque, std::optional<size_t> Parent,
                   const std::string &Step);
  void addNodes(const Variable &Container, std::optional<size_t> Parent,
                const std::string &Step);
  ByteRange charactersOf(const DataType &String, uint64_t Address);
  std::optional<std::string> keyAt(const DataType &Type, uint64_t Address);
  const DataType &nodeOf(const DataType &Container);
  void expandRoots();
  void expand(size_t Index);

  Names &Symbols;
  MemoryReader Read;
  std::vector<Region> Regions;
  llvm::DenseSet<std::pair<uint64_t, const DataType *>> Seen;
  /// A page that cannot be read as a whole is empty.
  std::map<uint64_t, std::vector<uint64_t>> Pages;
  /// The types of containers' nodes, and of the links in those by size.
  std::map<const DataType *, DataType> Nodes;
  std::map<uint64_t, DataType> Links;
  bool Started = false;
  size_t Expanded = 0, PointersRead = 0;
};

} // namespace tmdb

#endif
