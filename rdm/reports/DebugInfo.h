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

/// Reads one file's DWARF on demand, and leaves out whatever is damaged.
/// Addresses are those in the target, where the file is loaded at Bias.
class DebugInfo {
public:
  DebugInfo(const llvm::object::ObjectFile &Object, uint64_t Bias);
  ~DebugInfo();

  /// The variables with static storage, by rising address.
  llvm::ArrayRef<Global> globals();
  /// The source of an instruction: its own place first, and then the places
  /// where that was inlined.
  std::vector<SourcePlace> placesOf(uint64_t Code);
  /// The calls in a frame, in the same order, with their local variables.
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
