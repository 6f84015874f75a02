// Turns DWARF's types into layouts.
#ifndef TMDB_RDM_REPORTS_TYPEREADER_H
#define TMDB_RDM_REPORTS_TYPEREADER_H

#include "rdm/reports/DataType.h"

#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/StringMap.h"
#include "llvm/DebugInfo/DWARF/DWARFDie.h"

#include <deque>

namespace tmdb {

/// An entry's name with its namespaces, classes and function, as in
/// `bank::audit::Calls`.
std::string qualifiedName(llvm::DWARFDie Die);

class TypeReader {
public:
  /// If Die defines a class, remembers it for the units that only declare that
  /// class.
  void noteDefinition(llvm::DWARFDie Die);
  /// The type of a variable, which lasts as long as the reader. A type whose
  /// DWARF makes no sense is Opaque.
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
  /// The types that pointers and containers lead to, and where to store each.
  /// They are read after the type that refers to them is complete. So a type
  /// that is met again while it is still being read must be damaged.
  std::vector<std::pair<const DataType **, llvm::DWARFDie>> Postponed;
};

} // namespace tmdb

#endif
