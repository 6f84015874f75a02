// Recognizes the calls that lock or wait, and the library code around them. A
// *primitive* is a function that LockPrimitives.def lists.
#ifndef TMDB_PASSES_LOCKPRIMITIVES_H
#define TMDB_PASSES_LOCKPRIMITIVES_H

#include "tmdb/abi/LockProbes.h"

#include "llvm/IR/IRBuilder.h"

namespace tmdb {

/// A row of LockPrimitives.def.
struct LockPrimitive {
  enum ResultKind : uint8_t {
    Nothing,
    Boolean,
    /// An int that is 0 or EOWNERDEAD on success.
    Status,
    /// A result of any type, which says nothing of success.
    Anything,
  };
  /// What the first arguments are.
  enum OperandKind : uint8_t {
    Object,
    ObjectAndMutex,
    /// The second argument is a std::unique_lock.
    ObjectAndGuard,
    /// A pthread_t.
    Handle,
    /// A std::thread.
    Thread,
  };

  abi::LockOperation Operation;
  ResultKind Result;
  OperandKind Operands;
};

/// One call of a primitive.
struct LockCall {
  llvm::CallBase *Call;
  const LockPrimitive *Primitive;
  abi::SiteKind Kind;

  /// Emits the probes' arguments Object and Second. B must be before the call.
  std::pair<llvm::Value *, llvm::Value *> operands(llvm::IRBuilder<> &B) const;
  /// Emits the test of whether the call succeeded. B must be after the call.
  llvm::Value *success(llvm::IRBuilder<> &B) const;
};

struct LockCalls {
  llvm::SmallVector<LockCall> Primitives;
  /// The user's calls of the annotations in <tmdb/locks.h>, and of library code
  /// that leads to an annotation or a primitive.
  llvm::SmallVector<llvm::CallBase *> IntoLibrary;
};

/// Finds the calls that need probes, leaving out those that a primitive makes
/// itself. To that end, a primitive that M defines gets its own copies of the
/// library functions that it locks with.
LockCalls findLockCalls(llvm::Module &M);

/// Makes room for code that runs when the call returns, and points B there.
void insertAfter(llvm::IRBuilder<> &B, llvm::CallBase &Call);

} // namespace tmdb

#endif
