// What holds of a module between the passes. Passes.h says which invariants
// each pass assumes and which it guarantees.
#ifndef TMDB_PASSES_INVARIANTS_H
#define TMDB_PASSES_INVARIANTS_H

#include "llvm/ADT/SmallPtrSet.h"

#include <string>

namespace llvm {
class Module;
class Value;
} // namespace llvm

namespace tmdb {

namespace invariant {
using Set = unsigned;
enum : Set {
  /// Nothing calls a marker for locks.
  NoLockMarkers = 1 << 0,
  /// Nothing calls a marker for blocks or callees, each block has a record,
  /// and its body commits before it returns.
  Outlined = 1 << 1,
  /// A block has a clone or an uninstrumented body, and only the clone if it
  /// may cancel.
  Connected = 1 << 2,
  /// A clone that has no barriers yet becomes irrevocable before each unsafe
  /// operation, has anchors on its shared accesses, and calls no original
  /// function that the optimizer could inline.
  Anchored = 1 << 3,
  /// No clone has an anchor or waits for its barriers.
  NoAnchors = 1 << 4,
  /// A clone reaches shared memory only through the runtime, and calls only
  /// what may run in a transaction. It has no attribute, such as `willreturn`,
  /// that a barrier makes false.
  Instrumented = 1 << 5,
  /// Each record has the size, alignment and section of abi/Metadata.h, and no
  /// two blocks share an ID.
  SoundRecords = 1 << 6,
  /// A module that has records announces them to the runtime.
  Registered = 1 << 7,
  All = (1 << 8) - 1,
};
} // namespace invariant

class InvariantChecker {
public:
  explicit InvariantChecker(llvm::Module &M) : M(M) {}

  /// Call this before a pass. It notes what cannot be told afterwards: which
  /// loads read virtual tables, and which bodies and clones were finished
  /// already.
  void noteExemptions();

  /// Describes each violation, with its place. Empty if all of Wanted hold.
  std::string violations(invariant::Set Wanted) const;

private:
  llvm::Module &M;
  llvm::SmallPtrSet<const llvm::Value *, 16> Exempt;
};

} // namespace tmdb

#endif
