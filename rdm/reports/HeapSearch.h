// Finds a shortest chain of pointers from a global to an address.
#ifndef TMDB_RDM_REPORTS_HEAPSEARCH_H
#define TMDB_RDM_REPORTS_HEAPSEARCH_H

#include "rdm/reports/Names.h"

#include "llvm/ADT/DenseSet.h"

#include <map>

namespace tmdb {

/// Searches the heap breadth first, by following the declared types of pointers
/// from the globals. It goes only as far as each question needs, and keeps what
/// it has found for the next. So it must not be used once the target has run.
class HeapSearch {
public:
  /// The memory that one pointer leads to. It holds objects of one type, and
  /// perhaps more bytes after them.
  struct Region {
    ByteRange Bytes;
    const DataType *Type;
    /// How many objects may lie there.
    uint64_t Count;
    /// The allocation is too large to be for a single object.
    bool IsArray;
    /// The index of the region that holds the pointer, or none for a global.
    std::optional<size_t> Parent;
    /// The path from the parent to the pointer, as in `->next`. Without a
    /// parent, it starts with the global's name.
    std::string Step;
    /// It is a container's node. Step then names the element itself, as in
    /// `Prices[20]`, and not a pointer to it.
    bool IsNode = false;
    /// For a segment of a deque, the index of its first element.
    uint64_t FirstIndex = 0;

    /// What to append to the pointer's name in order to name Path within the
    /// object at Index, as in `->key` or `[3].key`.
    std::string stepTo(uint64_t Index, llvm::StringRef Path) const;
  };

  HeapSearch(Names &Symbols, MemoryReader Read)
      : Symbols(Symbols), Read(std::move(Read)) {}

  /// Returns the region that holds the address, or null if the search reaches
  /// none. The result lasts until the next call.
  const Region *find(uint64_t Address);
  /// Names the pointer to a region, as in `list.head->next`. A long chain is
  /// abbreviated.
  std::string chainTo(const Region &Last) const;

private:
  /// A deque's elements lie in segments of Length elements each. Table is the
  /// address of an array of pointers to those.
  struct Segments {
    uint64_t Table, Length;
    /// How many unused slots come before the first element, and how many
    /// elements there are.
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
  void expandRoots();
  void expand(size_t Index);

  Names &Symbols;
  MemoryReader Read;
  /// All that has been found, with shorter chains first. The first Expanded of
  /// them have had their pointers followed.
  std::vector<Region> Regions;
  llvm::DenseSet<std::pair<uint64_t, const DataType *>> Seen;
  /// The memory that has been read. A page that cannot be read as a whole is
  /// empty.
  std::map<uint64_t, std::vector<uint64_t>> Pages;
  bool Started = false;
  size_t Expanded = 0, PointersRead = 0;
};

} // namespace tmdb

#endif
