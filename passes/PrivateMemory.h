// Proves that an access needs no barrier.
#ifndef TMDB_PASSES_PRIVATEMEMORY_H
#define TMDB_PASSES_PRIVATEMEMORY_H

#include "llvm/IR/Instructions.h"

namespace tmdb {

/// Why memory needs no barrier, if it needs none.
enum class Privacy {
  Shared,
  /// The running function's frame: it began in the innermost block that can be
  /// rolled back, and dies with it.
  Stack,
  /// Allocated by the running function, and so freed by a rollback.
  NewMemory,
  /// Never written, or none of the program's business.
  Constant,
};
inline constexpr size_t PrivacyCount = 4;

Privacy privacyOf(const llvm::Value &Pointer);
Privacy privacyOf(const llvm::LoadInst &Load);

inline bool isPrivate(const llvm::Value &Pointer) {
  return privacyOf(Pointer) != Privacy::Shared;
}

/// An identity function, which is never emitted. What its result points to
/// counts as the running function's frame.
inline constexpr llvm::StringLiteral CapturedPointer =
    "__tmdb_captured_pointer";

/// Makes Global a constant if it is local to the file, and nothing there can
/// write to it.
void markConstantIfNeverWritten(llvm::GlobalVariable &Global);

bool readsVirtualTable(const llvm::LoadInst &Load);

} // namespace tmdb

#endif
