// Proves that an access needs no barrier.
#ifndef TMDB_PASSES_PRIVATEMEMORY_H
#define TMDB_PASSES_PRIVATEMEMORY_H

#include "llvm/IR/Instructions.h"

namespace tmdb {

/// Why memory needs no barrier, if it needs none.
enum class Privacy {
  Shared,
  /// The running function's frame. The frame was created inside the innermost
  /// block that can be rolled back, so a rollback discards it.
  Stack,
  /// Allocated by the running function, and so freed by a rollback.
  NewMemory,
  /// Memory that is never written, or that belongs to a tool such as coverage.
  Constant,
};
inline constexpr size_t PrivacyCount = 4;

Privacy privacyOf(const llvm::Value &Pointer);
Privacy privacyOf(const llvm::LoadInst &Load);

inline bool isPrivate(const llvm::Value &Pointer) {
  return privacyOf(Pointer) != Privacy::Shared;
}

/// An identity function, whose calls are removed before code generation. What
/// its result points to counts as the running function's frame.
inline constexpr llvm::StringLiteral CapturedPointer =
    "__tmdb_captured_pointer";

/// Makes Global a constant if it is local to the file, and nothing there can
/// write to it.
void markConstantIfNeverWritten(llvm::GlobalVariable &Global);

bool readsVirtualTable(const llvm::LoadInst &Load);

} // namespace tmdb

#endif
