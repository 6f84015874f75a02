// The globals, types and lines in the DWARF of one file.
#ifndef TMDB_RDM_REPORTS_DEBUGINFO_H
#define TMDB_RDM_REPORTS_DEBUGINFO_H

#include "rdm/reports/Names.h"

#include <memory>

namespace llvm {
class DWARFContext;
class DWARFDie;
namespace object {
class ObjectFile;
} // namespace object
} // namespace llvm

namespace tmdb {

class TypeReader;

/// Whatever is damaged is left out. Addresses are the target's.
class DebugInfo {
public:
  DebugInfo(const llvm::object::ObjectFile &Object, uint64_t Bias);
  ~DebugInfo();

  /// By rising address.
  llvm::ArrayRef<Global> globals();
  /// The innermost first, then those where it was inlined.
  std::vector<SourcePlace> placesOf(uint64_t Code);
  std::vector<ActiveCall> callsAt(const FrameState &State);

private:
  void addGlobal(llvm::DWARFDie Die);

  std::unique_ptr<llvm::DWARFContext> Context;
  uint64_t Bias;
  /// Null until the globals have been read.
  std::unique_ptr<TypeReader> Types;
  std::vector<Global> Globals;
};

} // namespace tmdb

#endif
