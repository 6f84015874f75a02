// The program at one snapshot: its stacks, and the names of its memory.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_SNAPSHOTVIEW_H
#define TMDB_UTILS_TMDB_SCHEDULE_SNAPSHOTVIEW_H

#include "rdm/reports/Names.h"
#include "utils/tmdb/schedule/Plan.h"

namespace tmdb::schedule {

/// A call that is under way. Its strings are not escaped.
struct StackFrame {
  Place At;
  bool IsLibrary;
  std::vector<Local> Locals;
};

/// The program's files, without the runtime.
std::vector<LoadedFile> filesOf(const Evidence &Gathered);

/// The innermost first, without the runtime's frames.
std::vector<StackFrame> framesOf(Names &Symbols, const area::CallStack &Stack,
                                 const MemoryReader &Read);

struct MemoryName {
  /// Empty if there is none.
  std::string Object;
  /// The member, if the object is a library's and this is only a part of it.
  std::string Part;
  /// For showing values.
  Variable Scalar;
};

class SnapshotView {
public:
  SnapshotView(Names &Symbols, const Evidence &Gathered,
               const area::Snapshot &Taken);

  /// Empty if the thread has none.
  llvm::ArrayRef<StackFrame> stackOf(uint32_t Thread) const;
  /// By the shortest chain of pointers from a global or a user's local.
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
  /// Pointers that are in registers, which get addresses that no memory has.
  std::vector<uint64_t> RegisterValues;
};

} // namespace tmdb::schedule

#endif
