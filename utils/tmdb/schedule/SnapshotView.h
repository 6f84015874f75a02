// Shows the program as it was at one snapshot: its threads' stacks, and the
// names of its memory.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_SNAPSHOTVIEW_H
#define TMDB_UTILS_TMDB_SCHEDULE_SNAPSHOTVIEW_H

#include "rdm/reports/Names.h"
#include "utils/tmdb/schedule/Plan.h"

namespace tmdb::schedule {

/// A call that is under way.
struct StackFrame {
  Place At;
  bool IsLibrary;
  std::vector<Local> Locals;
};

/// The program's files, without the runtime.
std::vector<LoadedFile> filesOf(const Evidence &Gathered);

/// Returns the innermost frame first, and leaves out the runtime's own.
std::vector<StackFrame> framesOf(Names &Symbols, const area::CallStack &Stack,
                                 const MemoryReader &Read);

struct MemoryName {
  /// The expression that names the memory, or empty if none was found.
  std::string Object;
  /// If the object has a library's type and the memory is one of its private
  /// members, the name of that member.
  std::string Part;
  /// Gives the type for showing values, if the memory is exactly one scalar.
  Variable Scalar;
};

class SnapshotView {
public:
  SnapshotView(Names &Symbols, const Evidence &Gathered,
               const area::Snapshot &Taken);

  /// Empty if the snapshot has no stack for the thread.
  llvm::ArrayRef<StackFrame> stackOf(uint32_t Thread) const;
  /// Names memory by the shortest chain of pointers from a global, or from a
  /// local of the user's code.
  MemoryName nameOf(uint64_t Address, uint64_t Size) const;
  /// The value of a pointer, or 0.
  uint64_t valueOf(const Local &Pointer) const;

private:
  bool read(uint64_t Address, void *Bytes, size_t Size) const;
  void addRoots(const StackFrame &Frame);

  Names &Symbols;
  llvm::ArrayRef<area::MemoryPage> Pages;
  std::vector<std::pair<uint32_t, std::vector<StackFrame>>> Stacks;
  std::vector<Global> Roots;
  /// The local pointers that are only in registers. `read` shows them at
  /// made-up addresses, so that they can be roots like any other variable.
  std::vector<uint64_t> RegisterValues;
};

} // namespace tmdb::schedule

#endif
