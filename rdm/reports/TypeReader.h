// Turns DWARF's types into layouts.
#ifndef TMDB_RDM_REPORTS_TYPEREADER_H
#define TMDB_RDM_REPORTS_TYPEREADER_H

#include "rdm/reports/DataType.h"

#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/StringMap.h"
#include "llvm/DebugInfo/DWARF/DWARFDie.h"

#include <deque>

namespace tmdb {

/// With its namespaces, classes and function, as in `bank::audit::Calls`.
std::string qualifiedName(llvm::DWARFDie Die);

class TypeReader {
public:
  /// If Die defines a class, it stands in for declarations in other units.
  void noteDefinition(llvm::DWARFDie Die);
  /// Lasts as long as the reader. What makes no sense is opaque.
  const DataType &typeOf(llvm::DWARFDie Variable);

private:
  const DataType &read(llvm::DWARFDie Die, unsigned Depth);
  const DataType &readNew(llvm::DWARFDie Die, unsigned Depth);
  const DataType &readArray(llvm::DWARFDie Die, unsigned Depth);
  void readMember(llvm::DWARFDie Die, DataType &Record, unsigned Depth);

  const DataType Unknown;
  std::deque<DataType> Storage;
  llvm::DenseMap<const llvm::DWARFDebugInfoEntry *, const DataType *> Known;
  llvm::StringMap<llvm::DWARFDie> Definitions;
  /// The types that pointers and containers lead to are read later, so that
  /// only a damaged type is met again while it is being read.
  std::vector<std::pair<const DataType **, llvm::DWARFDie>> Postponed;
};

} // namespace tmdb

#endif
